"""The study of a whole day: one stop layout, and a plan for each period."""

DAY_PLANS = "results/{day}/plans"


wildcard_constraints:
    day="|".join(DAYS) or "(?!)",


rule solve_day:
    output:
        plans=directory(DAY_PLANS),
    params:
        periods=lambda w: DAYS[w.day].periods,
        names=lambda w: DAYS[w.day].names,
        options=lambda w: DAYS[w.day].options,
        code=code_hash("solve_day"),
    log:
        "results/{day}/logs/solve_day.log",
    threads: 2
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/solve_day.py"


rule compare_layouts:
    """Each period's own best stops, and every period timed for them."""
    input:
        plans=DAY_PLANS,
    output:
        "results/{day}/runs/layouts.json",
    params:
        periods=lambda w: DAYS[w.day].periods,
        names=lambda w: DAYS[w.day].names,
        code=code_hash("compare_layouts"),
    log:
        "results/{day}/logs/compare_layouts.log",
    priority: 1
    threads: 1
    resources:
        mem_mb=2000,
        runtime=120,
    script:
        "../scripts/compare_layouts.py"


rule replay_period:
    """Today's timing and the plan, on the same seeds."""
    input:
        plans=DAY_PLANS,
    output:
        "results/{day}/runs/periods/{period}.json",
    params:
        periods=lambda w: DAYS[w.day].periods,
        names=lambda w: DAYS[w.day].names,
        options=lambda w: DAYS[w.day].replay_options(w.period),
        code=code_hash("replay_period"),
    log:
        "results/{day}/logs/replay_period/{period}.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/replay_period.py"


rule write_day:
    input:
        plans=DAY_PLANS,
        layouts="results/{day}/runs/layouts.json",
        runs=lambda w: expand("results/{{day}}/runs/periods/{name}.json", name=DAYS[w.day].names),
    output:
        page=report("results/{day}/report.html", category="{day}", labels={"page": "report.html"}),
        sheet="results/{day}/timing.xlsx",
        summary="results/{day}/summary.txt",
    params:
        periods=lambda w: DAYS[w.day].periods,
        names=lambda w: DAYS[w.day].names,
        days_a_year=lambda w: DAYS[w.day].entry.days_a_year,
        code=code_hash("write_day"),
    log:
        "results/{day}/logs/write_day.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/write_day.py"
