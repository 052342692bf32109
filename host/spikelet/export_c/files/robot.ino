// An example for a 32-bit Arduino board. Put the exported folder in Arduino/libraries.
// Send "s" to have what it has learned printed, as hexadecimal digits.
#include <spikelet.h>

static void print_hex(const uint8_t *bytes, uint32_t count, void *) {
  for (uint32_t i = 0; i < count; i++) {
    Serial.print(bytes[i] >> 4, HEX);
    Serial.print(bytes[i] & 15, HEX);
  }
  Serial.println();
}

void setup() {
  Serial.begin(115200);
  pinMode(LED_BUILTIN, OUTPUT);
  while (!spikelet_self_test()) Serial.println("The self-test failed.");
}

void loop() {
  unsigned long began = micros();
  float light = analogRead(A0) / 1023.0f;
#ifdef SPIKELET_OBSERVATIONS
  float readings[SPIKELET_OBSERVATIONS] = {light};  // your sensors, in the spec's order
  float reward = light;                             // and what is good
  int32_t choice = spikelet_step(readings, reward);
  digitalWrite(LED_BUILTIN, choice == 1);           // for motors, see spikelet_motor
#else
  spikelet_inject(0, SPIKELET_ALL, light);          // spikelet.h names the populations
  spikelet_run(1);
  digitalWrite(LED_BUILTIN, spikelet_count(SPIKELET_POPULATIONS - 1, 0) > 0);
#endif
  if (Serial.read() == 's') spikelet_save(print_hex, nullptr);  // stop any motors first
  while (micros() - began < SPIKELET_DT_MS * 1000) {
  }
}
