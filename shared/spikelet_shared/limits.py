"""The largest things that Spikelet accepts. Each is checked before memory is taken for it."""

POPULATION_SIZE = 65535  # an index is 16 bits
POPULATIONS = 1024
PROJECTIONS = 4096
NEURONS = 1000000
SYNAPSES = 20000000
CHANNELS = 8  # kinds of synapse onto one population
DELAY_TICKS = 1000
DELAYED_SPIKES = 20000000  # the sum over populations of size x longest delay
REFRACTORY_TICKS = 65535
TIME_CONSTANT_TICKS = 16000  # of a synapse
STDP_WINDOW_TICKS = 4096
ELIGIBILITY_TICKS = 500000  # its time constant
FORGET_TICKS = 4000000
SEED = (1 << 30) - 1
NAME_BYTES = 255
TEXT_BYTES = 64 << 20  # a spec, a stimulus or a settings file
BINARY_BYTES = 256 << 20  # a table, learned state or one record of a log
