"""What each figure shows, for the page and for `snakemake --report`."""

_MISSED_GREEN = (
    " Where SUMO's bus delay is far above the model's, a bus that was planned to pass just before "
    "red has missed it."
)
SAMPLED_BUSES = (
    "Buses are drawn closer together than they run: each line is a trip from another day, "
    "because a bus's wait depends on where in the cycle it arrives."
)
SHIFTED_BUSES = (
    "Buses are drawn closer together than they run: each is moved by whole cycles, so that it "
    "meets the same reds and all fit in one picture."
)
FIGURES = {
    "before_after": "A few minutes of traffic in the model. Each thin line is a car, and runs flat "
    "while it queues; a bus runs flat at a stop or a red. A red is drawn on the side of those who "
    "wait for it. Good timing leaves the lines straight. " + SAMPLED_BUSES,
    "corridor": "The stops today and as planned, with each signal's offset and, where it is "
    "a lever, the order of its outbound and inbound left turns. Outbound runs down the page,"
    " and distances are not to scale.",
    "speeds": "The recommended plan's speeds on each link, against today's.",
    "traffic_delay": "Mean delay of a one-way trip in traffic, with SUMO's 95% intervals.",
    "bus_delay": "Mean signal delay of a bus trip under the ideal model's assumptions."
    + _MISSED_GREEN,
    "band": "The two-way green band for cars, as predicted and as found by probe cars in SUMO.",
    "agreement": "Each plan as predicted against SUMO, with 95% intervals for the traffic fleet. "
    "Points on the diagonal agree.",
    "frontier": "Bus against car delay in traffic; lower left is better. The line joins the "
    "traffic model's plans, each labelled with its weight on buses, rho, or with its "
    "ceiling on predicted car delay (≤).",
    "moves": "What moving stops gains over new offsets alone, in traffic. Each point is the best "
    "plan found within a budget of moves; the weighted delay is what the search minimises.",
    "levers": "Delay in traffic with no lever, with each lever alone and with all of them. Offsets "
    "and stops are chosen anew each time.",
    "priority": "What signal priority gives on today's timing, what offsets and stop moves give "
    "with no equipment, and both together, in SUMO with its 95% intervals. Grants are those of "
    "all signals.",
    "rho": "The ideal model's joint plan as the weight on buses, rho, rises, with and without the "
    "requirement that a band exist both ways." + _MISSED_GREEN,
    "rho_links": "The band along the whole corridor and on each link, summed over both directions, "
    "as the weight on buses, rho, rises in the ideal model.",
    "bus_speed": "The ideal model's joint plan, solved anew for each bus speed." + _MISSED_GREEN,
    "dwell_sd": "The same plans in traffic as dwell times scatter more, with SUMO's 95% intervals.",
    "car_flow": "The same plans in traffic as the flow of cars along the artery changes, with "
    "SUMO's 95% intervals.",
}
TIME_SPACE = (
    "Reds, car bands and bus paths in each direction. A flat stretch of a path is a bus at a stop "
    "or at a red. " + SHIFTED_BUSES
)
