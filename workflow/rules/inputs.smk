"""The inputs as they were read, and the SUMO network."""


localrules:
    record_corridor,
    record_view,
    record_config,
    record_published,


rule record_corridor:
    """The copy that predictions and reports read. It is rewritten only when a value changes."""
    output:
        CORRIDOR,
    params:
        corridor=lambda w: as_json(study(w).corridor),
    log:
        "results/{name}/logs/record_corridor.log",
    script:
        "../scripts/record_corridor.py"


rule record_view:
    """Snakemake does not track a parameter that takes `input`, so only `used` reruns this."""
    output:
        VIEW,
    params:
        used=lambda w: study(w).digest(w.job, w.model),
        corridor=lambda w, input: as_json(study(w).corridor),
    log:
        "results/{name}/logs/record_view/{job}.{model}.log",
    script:
        "../scripts/record_corridor.py"


rule record_config:
    output:
        "results/{name}/inputs/config.yaml",
    params:
        config=lambda w: study(w).resolved_config,
    log:
        "results/{name}/logs/record_config.log",
    script:
        "../scripts/record_config.py"


rule record_published:
    output:
        "results/{name}/plans/published.json",
    params:
        plan=lambda w: as_json(study(w).published),
        scoring=lambda w: study(w).scoring,
    log:
        "results/{name}/logs/record_published.log",
    script:
        "../scripts/record_published.py"


rule build_network:
    input:
        corridor=view("network", lambda w: "traffic"),
    output:
        network=NETWORK,
        stops="networks/{name}/stops.add.xml",
    params:
        code=code_hash("build_network"),
    log:
        "results/{name}/logs/build_network.log",
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../scripts/build_network.py"
