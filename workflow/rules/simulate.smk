"""Replays in SUMO."""


rule replay_plan:
    """One plan with one fleet; for the traffic fleet, every seed."""
    input:
        corridor=view("replay", lambda w: w.model),
        plan=PLAN,
        equivalent=equivalent_files,
        network=lambda w: [NETWORK, "networks/{name}/stops.add.xml"] if w.model == "traffic" else [],
        scenario=lambda w: study(w).scenario_files if w.model == "traffic" else [],
    output:
        "results/{name}/runs/{plan}.{model}.json",
    params:
        options=lambda w: study(w).replay_options(w.model),
        code=code_hash("replay_plan"),
    log:
        "results/{name}/logs/replay_plan/{plan}.{model}.log",
    group:
        "replays"
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 1),
    script:
        "../scripts/replay_plan.py"


rule confirm_sweep:
    """One value of a sweep."""
    input:
        corridor=view("replay", lambda w: model_of(w.sweep)),
        plans="results/{name}/sweeps/{sweep}",
        scenario=lambda w: study(w).scenario_files,
    output:
        "results/{name}/runs/{sweep}/{value}.json",
    params:
        points=lambda w: study(w).points_at(w.sweep, w.value),
        options=lambda w: study(w).replay_options(model_of(w.sweep), sweep=True),
        code=code_hash("confirm_sweep"),
    log:
        "results/{name}/logs/confirm_sweep/{sweep}-{value}.log",
    group:
        "confirmations"
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(15, 3),
    script:
        "../scripts/confirm_sweep.py"
