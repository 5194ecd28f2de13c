"use strict";
const data = JSON.parse(document.getElementById("viewer").textContent);
const [diagram, scheme, direction] = ["diagram", "scheme", "direction"].map((id) =>
  document.getElementById(id),
);
const LINES = {
  band: { name: "Car band", fill: "toself", fillcolor: "rgba(68,170,153,0.3)", line: { width: 0 } },
  red: { name: "Red", line: { color: "#CC3311", width: data.signals.length > 15 ? 3 : 5 } },
  traffic_fleet: { name: data.paths.traffic_fleet, line: { color: "#AAAAAA", width: 1 } },
  predicted: { name: data.paths.predicted, line: { color: "#33BBEE", width: 4 } },
  ideal_fleet: { name: data.paths.ideal_fleet, line: { color: "#222222", width: 1.2 } },
};

// Buses that one red has bunched share a dot from there on.
function bunched(passes) {
  const groups = new Map();
  for (const pass of passes) {
    const key = `${pass.signal} ${Math.round(pass.x)}`;
    groups.set(key, [...(groups.get(key) ?? []), pass]);
  }
  return [...groups.values()];
}

function describe(group, way) {
  const buses = group.map(
    (pass) => `${pass.bus} bus: ${pass.waits.join(" / ")}${pass.edge ? ", just before red" : ""}`,
  );
  const name = data.signals[group[0].signal].name;
  const key = "Wait (s) in the ideal model /<br>SUMO ideal fleet / SUMO in traffic";
  return [`<b>${name}</b>, ${way}`, key, ...buses].join("<br>");
}

function traces(shapes, way, inLegend) {
  const lines = Object.entries(LINES)
    .filter(([kind]) => shapes[kind].x.length)
    .map(([kind, look]) => ({
      ...shapes[kind],
      ...structuredClone(look),
      mode: "lines",
      hoverinfo: "skip",
      legendgroup: kind,
      showlegend: inLegend,
    }));
  const groups = bunched(shapes.passes);
  const dots = {
    name: "Waits",
    x: groups.map(([pass]) => pass.x),
    y: groups.map(([pass]) => data.signals[pass.signal][way]),
    text: groups.map((group) => describe(group, way)),
    mode: "markers",
    hoverinfo: "text",
    showlegend: false,
    marker: {
      size: data.signals.length > 15 ? 4 : 7,
      color: groups.map((group) => (group.some((pass) => pass.edge) ? "#EE7733" : "#FFFFFF")),
      line: { color: "#222222", width: 1 },
    },
  };
  return [...lines, dots];
}

// The signals far enough apart for their names not to touch.
function named(way, span, heightPx) {
  let last = -Infinity;
  return data.signals.filter((signal) => {
    const fits = ((signal[way] - last) / span) * heightPx >= 13;
    if (fits) last = signal[way];
    return fits;
  });
}

function draw() {
  const plan = data.plans[scheme.value];
  const ways = direction.value === "both" ? ["outbound", "inbound"] : [direction.value];
  const narrow = diagram.clientWidth < 600;
  const positions = data.signals.flatMap((signal) => [signal.outbound, signal.inbound]);
  const [low, high] = [Math.min(...positions), Math.max(...positions)];
  const spare = Math.max(0.05 * (high - low), 80);
  const height = Math.min(Math.max(500, 200 + 18 * data.signals.length), 950);
  const ticks = named(ways[0], high - low + 2 * spare, height - 160);
  const layout = {
    height,
    margin: { l: 10, r: 10, t: 30, b: 10 },
    font: { family: "system-ui, sans-serif", size: narrow ? 11 : 12 },
    dragmode: narrow ? false : "zoom", // on a phone a drag scrolls, until a button is chosen
    hovermode: "closest",
    hoverlabel: { bgcolor: "#FFFFFF", align: "left" },
    legend: { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", tracegroupgap: 0 },
    xaxis: { title: { text: "Time (s)" }, range: [0, plan.end], automargin: true, zeroline: false },
    yaxis: {
      title: { text: narrow ? "Signal" : "" },
      range: [low - spare, high + spare],
      tickvals: ticks.map((signal) => signal[ways[0]]),
      ticktext: ticks.map((signal) => (narrow ? signal.label.split(".")[0] : signal.label)),
      automargin: true,
      zeroline: false,
    },
  };
  const drawn = ways.flatMap((way, k) => traces(plan[way], way, k === 0));
  Plotly.newPlot(diagram, drawn, layout, {
    responsive: true,
    displaylogo: false,
    displayModeBar: true,
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
    doubleClick: "reset",
    typesetMath: false,
  });
}

scheme.addEventListener("change", draw);
direction.addEventListener("change", draw);
draw();
