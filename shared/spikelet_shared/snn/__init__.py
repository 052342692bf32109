"""The bytes of a table (.snn), in every version.

Decoding checks every index and bound, whatever the CRC says. `writing` mirrors it, section by
section. Version 2 adds convolutions, weights with remainders, and a last section of options.
Version 3 lets a projection carry what it rounds away, and may end in an agent's learner.
"""

from .. import limits, proof, wiring
from ..codec import Reader, Writer, seal, struct, unseal
from ..errors import SpikeletError
from ..fixed import (
    LIMIT,
    RATE_MAX,
    SHIFT_MAX,
    WEIGHT_MAX,
)
from ..table import (
    ALPHA,
    BOUNDED,
    GRADED,
    LIF,
    PARAMETERS,
    STATIC,
    STDP,
    STDP_FIELDS,
    VARIABLES,
    Population,
    Projection,
    Stdp,
    Table,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

MAGIC = b"SNNT"
VERSION = 3

_TINY, _HUGE = 1e-30, 1e30


def encode(table: Table) -> bytes:
    from . import writing  # which no robot needs

    out = Writer()
    return seal(out, MAGIC, writing.write(out, table))


def decode(data: bytes, source: str = "table") -> Table:
    reader = unseal(data, MAGIC, VERSION, "table", source)
    table = Table(reader.real("dt_ms", _TINY, _HUGE), reader.number("the seed", 0, limits.SEED))
    table.version = data[4]
    room = limits.NEURONS
    for _ in range(reader.number("the number of populations", 1, limits.POPULATIONS)):
        table.populations.append(_read_population(reader, room))
        room -= table.populations[-1].size
    room = limits.SYNAPSES
    for _ in range(reader.number("the number of projections", 0, limits.PROJECTIONS)):
        projection = _read_projection(reader, table.populations, room)
        table.projections.append(projection)
        targets = table.populations[projection.target].size
        room -= max(len(projection.targets), len(projection.row_lengths), targets)
    if table.version == 1 and any(p.convolution for p in table.projections):
        raise reader.fail("a table of version 1 holds a convolution")
    if table.version > 1 and not reader.done():
        from . import options

        options.read(reader, table)
    if table.version > 2 and not reader.done():
        from .. import learning

        table.learner = learning.read(reader, table.populations)
    reader.finish()
    for parts in (table.populations, table.projections):
        if len(set(part.name for part in parts)) != len(parts):
            raise reader.fail("two parts of the network have one name")
    flaw = proof.flaw(table)
    if flaw:
        raise SpikeletError("{}: {}".format(source, flaw))
    return table


def _read_population(reader: Reader, room: int) -> Population:
    population = Population(
        reader.text("a population's name"),
        reader.number("a neuron model", 0, len(PARAMETERS) - 1),
        reader.number("a population's size", 1, min(room, limits.POPULATION_SIZE)),
    )
    population.current_scale = reader.real("a current scale", _TINY, _HUGE)
    population.voltage_scale = reader.real("a voltage scale", _TINY, _HUGE)
    population.voltage_offset = reader.real("a voltage offset", -_HUGE, _HUGE)
    population.drive_limit = reader.number("an input range", 1, LIMIT)
    population.noise = reader.number("a noise amplitude", 0, 32767)
    population.noise_shift = reader.number("a noise shift", 10, 29)
    for _ in range(reader.number("the number of channels", 0, limits.CHANNELS)):
        kind = reader.number("a kind of synapse", 0, ALPHA)
        rate = reader.number("a synapse's decay", 1, RATE_MAX)
        population.channels.append((kind, rate, reader.number("a decay's shift", 0, SHIFT_MAX)))

    def per_neuron(name: str, low: int, high: int) -> "array[int]":
        values = reader.packed("i", name, low, high)
        if len(values) not in (1, population.size):
            raise reader.fail(name + " has the wrong number of values")
        return values

    population.bias = per_neuron("bias", -LIMIT, LIMIT)
    population.initial = [per_neuron(*field) for field in VARIABLES[population.model]]
    population.parameters = [per_neuron(*field) for field in PARAMETERS[population.model]]
    return population


def _read_projection(reader: Reader, populations: "list[Population]", room: int) -> Projection:
    projection = Projection(
        reader.text("a projection's name"),
        reader.number("a source", 0, len(populations) - 1),
        reader.number("a target", 0, len(populations) - 1),
    )
    target = populations[projection.target]
    projection.channel = reader.number("a channel", 0, len(target.channels) - 1)
    delay = reader.number("a delay", GRADED, limits.DELAY_TICKS)
    projection.delay, projection.graded = max(delay, 1), delay == GRADED
    if projection.graded and populations[projection.source].model != LIF:
        raise reader.fail("a graded projection does not start at LIF neurons")
    _read_rows(reader, projection, populations[projection.source].size, target.size, room)
    projection.shift = reader.number("a weight shift", 0, 29)
    projection.weight_scale = reader.real("a weight scale", _TINY, _HUGE)
    stored = bytes(reader.data[reader.at - 8 : reader.at])
    if stored != struct.pack("<d", projection.weight_scale):
        projection.stored_scale = stored
    plasticity = reader.number(
        "a kind of plasticity", STATIC, BOUNDED if projection.graded else STDP
    )
    low, high = -WEIGHT_MAX, WEIGHT_MAX
    if plasticity != STATIC:
        low = reader.number("a lower bound", low, high)
        high = reader.number("an upper bound", low, high)
        projection.bounds = (low, high)
    if plasticity == STDP:
        projection.stdp = Stdp()
        for field in STDP_FIELDS:
            setattr(projection.stdp, field[0], reader.number(*field))
    projection.weights = reader.packed("h", "weights", low, high)
    if projection.convolution:
        _expand_kernel(reader, projection)
    if len(projection.weights) not in (1, len(projection.targets)):
        raise reader.fail("the weights do not match the synapses")
    return projection


def _read_rows(reader: Reader, into: Projection, sources: int, targets: int, room: int) -> None:
    into.rule = reader.number("a connection rule", 0, wiring.KERNEL)
    if into.rule == wiring.LIST:
        into.row_lengths = reader.packed("H", "row lengths", 0, targets)
        into.targets = reader.packed("H", "targets", 0, targets - 1)
        synapses = len(into.targets)
        if len(into.row_lengths) != sources or sum(into.row_lengths) != synapses:
            raise reader.fail("the rows do not match the synapses")
        if not wiring.in_order(into.row_lengths, into.targets):
            raise reader.fail("a row's targets are repeated or out of order")
    elif into.rule == wiring.KERNEL:
        from ..convolution import NUMBERS, Convolution  # which most robots need never load

        most = limits.POPULATION_SIZE
        into.convolution = [reader.number("a convolution's size", 0, most) for _ in range(NUMBERS)]
        if not Convolution(into.convolution).joins(sources, targets):
            raise reader.fail("a convolution does not match its populations")
        synapses = Convolution(into.convolution).most_synapses()
    else:
        into.offset = reader.number("a rule's offset", 0, targets - 1)
        synapses = wiring.count(into.rule, sources, targets)
    if max(synapses, sources, targets) > room:  # a neuron at either end takes memory too
        raise reader.fail("more than {} synapses".format(limits.SYNAPSES))
    if into.rule < wiring.LIST:
        into.row_lengths, into.targets = wiring.expand(into.rule, into.offset, sources, targets)


def _expand_kernel(reader: Reader, into: Projection) -> None:
    from ..convolution import Convolution

    convolution, into.kernel = Convolution(into.convolution), into.weights
    if len(into.kernel) != convolution.kernel_size():
        raise reader.fail("a kernel does not match its convolution")
    into.row_lengths, into.targets, into.weights = convolution.expand(into.kernel)
