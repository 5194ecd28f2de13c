"""Plans, and what the two models predict for them."""


rule solve_scheme:
    input:
        corridor=view("solve", lambda w: study(w).solved[w.plan]["model"]),
    output:
        PLAN,
    wildcard_constraints:
        plan=r"(?!published|coordinator)[a-z_]+",
    params:
        options=lambda w: study(w).solved[w.plan],
        code=code_hash("solve_scheme"),
    log:
        "results/{name}/logs/solve_scheme/{plan}.log",
    group:
        "solves"
    threads: lambda w: 2 if w.plan == "retimed" else 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 1),
    script:
        "../scripts/solve_scheme.py"


rule coordinate_signals:
    """Offsets from SUMO's tlsCoordinator.py, for comparison."""
    input:
        corridor=view("coordinate", lambda w: "traffic"),
        scenario=lambda w: study(w).scenario_files,
    output:
        "results/{name}/plans/coordinator.json",
    params:
        cycle_s=lambda w: study(w).coordinator_cycle_s,
        scoring=lambda w: study(w).scoring,
        code=code_hash("coordinate_signals"),
    log:
        "results/{name}/logs/coordinate_signals.log",
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/coordinate_signals.py"


rule predict_plans:
    input:
        corridor=CORRIDOR,
        plans=lambda w: plan_files(w, study(w).plans),
    output:
        "results/{name}/runs/predicted.json",
    params:
        code=code_hash("predict_plans"),
    log:
        "results/{name}/logs/predict_plans.log",
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(10, 0.5),
    script:
        "../scripts/predict_plans.py"


rule predict_sweep:
    """All points of one sweep in one job."""
    input:
        corridor=view("solve", lambda w: model_of(w.sweep)),
        plans=lambda w: plan_files(w, study(w).plans_in(w.sweep)),
    output:
        directory("results/{name}/sweeps/{sweep}"),
    params:
        points=lambda w: study(w).points[w.sweep],
        code=code_hash("predict_sweep"),
    log:
        "results/{name}/logs/predict_sweep/{sweep}.log",
    priority: 1
    threads: 1
    resources:
        mem_mb=scaled(1000, 10),
        runtime=scaled(30, 6),
    script:
        "../scripts/predict_sweep.py"
