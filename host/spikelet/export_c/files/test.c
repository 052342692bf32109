/* The known-answer test, for any computer:
 *
 *     cc -I. spikelet.c spikelet_network.c examples/test/test.c -o test && ./test && echo passed
 */
#include "spikelet.h"

int main(void) { return !spikelet_self_test(); }
