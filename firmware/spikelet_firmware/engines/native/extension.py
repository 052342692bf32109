"""The last fields of kernel.h's structs, for the parts that use what version 2 adds."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def population_fields(group: "Any") -> "list[int]":
    population = group.population
    fields = [population.carries, len(population.quantiles), len(population.adaptation)]
    spans = [group.quantiles, group.rise, group.rise_remainder, group.leak_remainder]
    for pair in group.remainders:
        spans += pair
    return fields + [span.at for span in spans]


def projection_fields(link: "Any", next_eligible: int) -> "list[int]":
    projection, stdp, eligibility = link.projection, link.projection.stdp, link.eligibility
    half = projection.rounds << projection.shift >> 1
    fields = [1, half, len(projection.delays), link.row_starts.at, link.order.at]
    if stdp:
        fields += [link.softness, link.recent_total.at, link.recent.at, link.listed.at]
    if eligibility:
        fields += [next_eligible, stdp.fade, stdp.gain, stdp.limit, eligibility.phase.at]
        fields += [eligibility.traces.at, link.size, eligibility.total.at, eligibility.synapses.at]
        amounts = eligibility.amounts
        fields += [stdp.dopamine, amounts.at, int(amounts.size > 1), stdp.exponent]
    return fields
