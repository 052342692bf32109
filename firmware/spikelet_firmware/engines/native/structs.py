"""The structs of the plan that the kernel works from. The build makes its plan.h from these.

A struct is made of sections, and `pack` fills each from one object or dict, by the names of its
fields. A field is a 32-bit word, `name[4]` is an array, and `name:trace` is another struct. A span
of memory stands for its offset in its buffer. The build reads this file, so it imports nothing.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DECLARED = (
    ("channel", "kind rate shift inlet level inlet_remainder level_remainder"),
    (
        "population",
        "model noise noise_shift drive_limit carries",  # from the table
        "size depth varied on clamps head schedule blind_ticks drive bias generators refractory "
        "counts lengths history marks awake kinetics variables[4] parameters[10] "
        "channels:channel[8] quantiles rise rise_remainder leak_remainder",  # from memory
        # `uniform` is the parameters themselves, unless they vary. `first_plastic` starts the chain
        # of the projections with STDP that end here.
        "shape channel_count first_plastic bias_stride gaussian adapts uniform[10]",
        "packs leak_q15 decays_q15[2]",  # whether packed.c may step it, and by what rates
    ),
    ("trace", "values times decay"),
    (
        "projection",
        "source target shift half delayed carries",
        "stride inlet starts targets weights row_starts order carried carry_shift",
        "low high learning fine remainders idles idle",  # for plastic weights
        "window nearest unit potentiation depression exact",  # for STDP
        "column_starts columns sources pre:trace post:trace",
        "next_plastic stdp_shift",
        "softness recent_total recent listed",  # for exact STDP
        "fade gain limit dopamine exponent",  # for eligibility
        "phase traces eligible_total eligible amounts",
        "next_eligible synapses amount_stride",
        # For kernels with vectors: how many words from here its padded matrix stands; whether each
        # source has just one synapse; and its longest row, if rows are worth pooling.
        "matrix single longest",
    ),
    # A way for spikes of one age to leave a population. Routes of one source and age stand
    # together, and all `alike` of them are skipped at once.
    ("route", "head lengths age depth alike", "projection first_row"),
    (
        "learner",
        "value whims pace actions whim_input value_bits cells memory replay horizon warm_up "
        "patience hold graded rate_q8 late_rate_q8 lambda_q8 stray_lambda_q8 share_q8 optimism_q8 "
        "flat_optimism_q8 seeking_q15 trying_q15 explore_q15",  # from the table
        "observations motors width inputs step_size on learning generator registers tally senses "
        "terms layers bases axes weights counts steps firsts places values sums moves scales "
        "signals pool rows",  # from memory
        "pace_start pool_size layer_count axis_count",
    ),
    # These three are not in the plan, but in a learner's state.
    (
        "registers",
        "choice chooser whim held newest remembered back left tail baseline reward gathered "
        "error doubts crowded slump_q20 readings missing digest",
    ),
    (
        "tally",
        "age ended rewards exponent mean_q5 spread_q5 best worst record sameness_q20 shown_q20",
    ),
    ("sense", "kind adapts exponent low high samples doubts mean_q5 deviation_q5 change_q5"),
    # The first `graded_count` routes carry v in every tick. The populations, projections and routes
    # follow the plan, in that order, and `learner` is how many words from its start any learner is.
    ("plan", "population_count projection_count route_count graded_count first_eligible learner"),
)


class Struct:
    def __init__(self, sections: "tuple[str, ...]") -> None:
        self.sections = []  # type: list[tuple[list[tuple[str, str, int]], list[int]]]
        self.size = 0  # in words
        for section in sections:
            fields, size = [], 0  # each is a name, a struct's name or "", and a length or 0
            for name in section.split():
                kind, length = "", 0
                if "[" in name:
                    name, count = name[:-1].split("[")
                    length = int(count)
                if ":" in name:
                    name, kind = name.split(":")
                fields.append((name, kind, length))
                size += (length or 1) * (STRUCTS[kind].size if kind else 1)
            self.sections.append((fields, [0] * size))
            self.size += size

    def pack(self, words: "list[int]", *parts: "Any") -> None:
        """Append it to `words`, from one part for each section. None stands for zeros."""
        append, get, n = words.append, getattr, 0
        for fields, zeros in self.sections:
            part = parts[n]
            n += 1
            if part is None:
                words += zeros
                continue
            keyed = type(part) is dict
            for name, kind, length in fields:
                value = part[name] if keyed else get(part, name)
                if not (kind or length):
                    append(get(value, "at", value))
                    continue
                end = len(words) + (length or 1) * (STRUCTS[kind].size if kind else 1)
                for one in value if length else (value,):
                    if kind:
                        STRUCTS[kind].pack(words, one)
                    else:
                        append(get(one, "at", one))
                words += [0] * (end - len(words))


STRUCTS = {}  # type: dict[str, Struct]
for _declared in DECLARED:
    STRUCTS[_declared[0]] = Struct(_declared[1:])
TEXT = "\n".join([";".join(declared) for declared in DECLARED])  # a kernel knows its CRC
