// What this picture and the correlation panel share.
const [BLUE, RED, GREEN] = ["#1f62b0", "#c8281e", "#0a9648"];
const PLAIN = { exponentformat: "none", separatethousands: false };
const OPTIONS = { displaylogo: false, doubleClick: false, showTips: false, modeBarButtons: [["zoom2d", "pan2d", "toImage"]] };
const BIT = { symbol: "triangle-right", size: 15, color: "black", line: { color: "white", width: 1.5 } };
const LABEL = { showarrow: false, xanchor: "left", yanchor: "bottom", font: { size: 12 }, bgcolor: "#ffffffb0", borderpad: 0 };
const percent = (share) => `${(100 * share).toFixed(0)}%`;
const made = (tag, properties) => Object.assign(document.createElement(tag), properties);
const legend = () => ({ orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false, ...(innerWidth > 700 ? {} : { font: { size: 10 }, entrywidth: 0.5, entrywidthmode: "fraction" }) });
const element = (id) => document.getElementById(id);
const text = (words) => words.replaceAll("&", "&amp;").replaceAll("<", "&lt;"); // Plotly reads tags

// The area between two curves, in pieces where they have gaps.
function band(x, low, high, fillcolor, style) {
  const [runs, outline] = [[[]], { x: [], y: [] }];
  low.forEach((value, row) => (value === null || high[row] === null ? runs.push([]) : runs.at(-1).push(row)));
  for (const rows of runs.filter((run) => run.length)) {
    const back = [...rows].reverse();
    outline.x.push(...[...rows, ...back].map((row) => x[row]), null);
    outline.y.push(...rows.map((row) => low[row]), ...back.map((row) => high[row]), null);
  }
  return { ...outline, mode: "lines", fill: "toself", fillcolor, line: { width: 0 }, hoverinfo: "skip", showlegend: false, ...style };
}

// The boundary on one side of a position: a figure, and the words that qualify it.
function boundary(data, side, row) {
  const [low, median, high] = data.distances[side].map((level) => level[row]);
  const sight = Math.min(data[side === "above" ? "dod_up" : "dod_down"][row], 0.99 * data.offset.at(-1));
  const metres = (value) => `${value.toFixed(value < 1 ? 2 : 1)} m`;
  if (!sight) return ["not seen", "not seen by gamma"];
  if (low > sight) return ["not seen", `not within the ${metres(sight)} that the tool sees`];
  if (median > sight) return [`≥ ${metres(low)}`, `not seen, but may be as near as ${metres(low)}`];
  return [metres(median), `90%: ${metres(low)} ${high > sight ? "or more" : `to ${metres(high)}`}`];
}

// The section and its tracks on one depth axis. `showSection` takes SectionView.payload().
const showSection = (() => {
  const rgb = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
  const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
  const margins = () => ({ ...(innerWidth > 700 ? { l: 70, r: 70, t: 50 } : { l: 56, r: 48, t: 30 + 20 * Math.ceil(legendEntries / 2) }), b: 45, autoexpand: false });
  let data, cells, sectionHeight, trackLabels;
  let legendEntries = 0;
  let pointed = null; // the depth that the user has chosen
  let view = null; // the ranges of both axes, once the user has zoomed or panned
  let released = Promise.resolve(); // a redrawing waits for the end of a drag

  // The fractional index of a value in an ascending list.
  function place(list, value) {
    let [low, high] = [0, list.length - 1];
    if (value <= list[low] || value >= list[high]) return value <= list[low] ? low : high;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (list[middle] <= value) low = middle;
      else high = middle;
    }
    return low + (value - list[low]) / (list[high] - list[low]);
  }

  function log10Rh(level, row, cell) {
    return data.coding[0] + cells[(level * data.md.length + row) * data.offset.length + cell] / data.coding[1];
  }

  // The cells follow the well, so they are painted anew for whatever the axes show.
  function picture([left, right], [bottom, top]) {
    const [width, height] = [1100, 480];
    const canvas = made("canvas", { width, height });
    const image = new ImageData(width, height);
    const { range: [low, high], fade: [sure, unsure, unseen] } = data.look;
    const colours = data.look.colours.map(rgb);
    const level = Number(element("case").value);
    for (let x = 0; x < width; x++) {
      const md = left + ((x + 0.5) / width) * (right - left);
      if (md < data.md[0] - 1 || md > data.md.at(-1) + 1) continue;
      const along = place(data.md, md);
      const [before, after, row] = [Math.floor(along), Math.ceil(along), Math.round(along)];
      const well = data.tvd[before] + (along - before) * (data.tvd[after] - data.tvd[before]);
      const logged = Math.min(row, data.logged - 1);
      const [up, down] = data.is_lone[logged] ? [data.dod_up[logged], data.dod_down[logged]] : [Infinity, Infinity];
      for (let y = 0; y < height; y++) {
        const offset = top + ((y + 0.5) / height) * (bottom - top) - well;
        if (Math.abs(offset) > data.offset.at(-1)) continue;
        const cell = Math.round(place(data.offset, offset));
        const shade = clamp((log10Rh(level, row, cell) - low) / (high - low), 0, 0.999) * (colours.length - 1);
        const [darker, lighter] = [colours[Math.floor(shade)], colours[Math.floor(shade) + 1]];
        const spread = log10Rh(2, row, cell) - log10Rh(0, row, cell);
        const at = 4 * (y * width + x);
        for (let part = 0; part < 3; part++) image.data[at + part] = darker[part] + (shade % 1) * (lighter[part] - darker[part]);
        const sureness = level === 1 ? clamp((unsure - spread) / (unsure - sure), 0.1, 1) : 1;
        image.data[at + 3] = 255 * Math.min(sureness, -offset > up || offset > down ? unseen : 1);
      }
    }
    const context = canvas.getContext("2d");
    context.putImageData(image, 0, 0);
    context.globalCompositeOperation = "destination-over";
    context.fillStyle = data.look.blank;
    context.fillRect(0, 0, width, height);
    const where = { xref: "x", yref: "y", x: left, y: top, sizex: right - left, sizey: bottom - top };
    return { source: canvas.toDataURL(), sizing: "stretch", layer: "below", ...where };
  }

  function repaint() {
    const { xaxis, yaxis } = element("tracks").layout;
    return Plotly.relayout("tracks", { images: [picture(xaxis.range, yaxis.range)], annotations: [...topLabels(xaxis.range, yaxis.range), ...trackLabels] });
  }

  function describe(row) {
    if (row >= data.logged) return "a forecast.";
    if (data.doubted[row]) return "the section cannot be trusted here, so it gives no distances.";
    const sides = (data.dod_up[row] ? ["above", "below"] : []).map((side) => {
      const [figure, words] = boundary(data, side, row);
      return `boundary ${side} ${/^\d/.test(figure) ? `${figure} (${words})` : words}`;
    });
    const [low, median, high] = (data.type_depth ?? []).map((level) => level[row]?.toFixed(1));
    const inTypeLog = median ? `type depth ${median} m (90%: ${low} to ${high} m)` : "not described by the type log";
    return `${[...sides, ...(data.type_depth ? [inTypeLog] : [])].join("; ")}.`;
  }

  function showProfile() {
    const row = pointed === null ? data.logged - 1 : Math.round(place(data.md, pointed));
    const margin = { ...margins(), l: 56, r: 10, ...(innerWidth > 700 ? {} : { t: 40 }) };
    element("pointed").textContent = `At ${data.md[row].toFixed(1)} m: ${describe(row)}`;
    const y = data.offset.map((offset) => data.tvd[row] + offset);
    const level = (index, style) => ({ x: y.map((_, cell) => 10 ** log10Rh(index, row, cell)), y, mode: "lines", hoverinfo: "skip", ...style });
    const edge = { line: { width: 0, shape: "vhv" } };
    Plotly.react("profile", [
      level(0, edge),
      level(2, { ...edge, fill: "tonextx", fillcolor: "#1f62b040" }),
      level(1, { line: { color: BLUE, shape: "vhv" } }),
    ], {
      height: sectionHeight + margin.t + margin.b,
      width: element("profile").clientWidth,
      margin,
      showlegend: false,
      title: { text: `At ${data.md[row].toFixed(1)} m`, font: { size: 14 } },
      xaxis: { type: "log", dtick: 1, range: [data.look.range[0] - 0.5, data.look.range[1] + 0.5], title: { text: "Rh, ohm.m, 90%" } },
      yaxis: { ...PLAIN, range: [...element("tracks").layout.yaxis.range] },
      shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: data.tvd[row], y1: data.tvd[row], line: { width: 1 } }],
    }, { staticPlot: true });
  }

  // Each track below the section: its axis, and its traces.
  function lowerTracks(line) {
    const names = [element("log-0").value, element("log-1").value].filter(Boolean);
    const tracks = names.length ? [[{ name: "misfit", type: "log", dtick: 1 }, [line(data.misfit, "#444", "misfit")]]] : [];
    const gamma = [["gamma", "#2e7d32", "gamma"], ["gamma_up", "#e08a1e", "up"], ["gamma_down", "#8e3fc2", "down"], ["gamma_fitted", BLUE, "fitted"]].filter(([name]) => data[name]);
    const key = gamma.map(([, color, words]) => `<span style="color:${color}">${words}</span>`).join(", ");
    if (gamma.length) tracks.push([{ name: key }, gamma.map(([name, color, words]) => line(data[name], color, words))]);
    for (const name of names) {
      const { unit, rows: [observed, fitted, low, high] } = data.logs[name];
      const edge = { line: { width: 0 }, hoverinfo: "skip" };
      tracks.push([{ name: [text(name), unit].filter(Boolean).join(", "), type: unit === "ohm.m" ? "log" : "linear" }, [
        line(low, BLUE, "", edge),
        line(high, BLUE, "", { ...edge, fill: "tonexty", fillcolor: "#1f62b030" }),
        line(observed, RED, "observed", { mode: "markers", marker: { size: 3, color: RED } }),
        line(fitted, BLUE, "fitted"),
      ]]);
    }
    return tracks;
  }

  // The tops and the target, with their 90% intervals, then the choices and the bit.
  function steeringTraces(line) {
    const { tops, target, choices = [], bit } = data;
    const quiet = { hoverinfo: "skip" };
    const top = ({ tvd: [low, median, high] }, index) => [
      ...[low, high].map((edge) => line(edge, "", "", { ...quiet, line: { color: "#1d253090", width: 0.8, dash: "4px,4px" } })),
      line(median, "#1d2530", "tops, 90%", { ...quiet, showlegend: !index }),
    ];
    const side = ([low, median, high], index) => [
      band(data.md, low, high, `${GREEN}20`),
      line(median, "", "target, 90%", { ...quiet, line: { color: GREEN, width: 2.5 }, showlegend: !index }),
    ];
    const path = ({ tvd, is_advised }) => line(tvd, "", "advised", {
      ...quiet, x: data.md.slice(data.logged), showlegend: is_advised,
      line: is_advised ? { color: "black", width: 3 } : { color: "#1d253090", width: 1 },
    });
    return [
      ...tops.filter(({ is_target }) => !is_target).flatMap(top),
      ...(target ?? []).flatMap(side),
      ...choices.map(path),
      ...(bit ? [{ x: [bit[0]], y: [bit[1]], mode: "markers", marker: BIT, name: "bit", ...quiet }] : []),
    ];
  }

  // Each top is named where it first comes into view.
  function topLabels([left], [bottom, top]) {
    return data.tops.flatMap(({ name, tvd: [, median] }) => {
      const row = median.findIndex((tvd, at) => data.md[at] >= left && tvd !== null && tvd > top + (bottom - top) / 20 && tvd < bottom);
      return row < 0 ? [] : [{ ...LABEL, text: text(name), x: data.md[row], y: median[row] }];
    });
  }

  async function draw() {
    const line = (y, color, name, style) => ({ x: data.md, y, name, mode: "lines", line: { color, width: 1.2 }, showlegend: false, ...style });
    const dotted = { line: { color: BLUE, width: 1, dash: "dot" }, hoverinfo: "skip" };
    const logged = data.tvd.slice(0, data.logged);
    const { colours, range: [low, high] } = data.look;
    const tracks = lowerTracks(line);
    const [trackHeight, gap] = [sectionHeight / 7, 22];
    const height = sectionHeight + tracks.length * (trackHeight + gap);
    const ticks = [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000];
    const scale = {
      color: [low], cmin: low, cmax: high, size: 0.1, showscale: true,
      colorscale: colours.map((colour, index) => [index / (colours.length - 1), colour]),
      colorbar: { title: { text: "Rh", font: { size: 13 } }, y: 1, yanchor: "top", len: sectionHeight / height, thickness: 12, x: 1, xpad: 4, ypad: 0, tickfont: { size: 13 }, tickvals: ticks.map(Math.log10), ticktext: ticks.map(String) },
    };
    const traces = [
      line(data.dod_up.map((up, row) => logged[row] - up), BLUE, innerWidth > 700 ? "depth of detection" : "detection", { ...dotted, showlegend: data.dod_up.some(Boolean) }),
      line(data.dod_down.map((down, row) => logged[row] + down), BLUE, "", dotted),
      line(data.tvd, "white", "", { line: { color: "white", width: 5 }, hovertemplate: "TVD %{y:.2f} m" }),
      line(logged, BLUE, "well", { line: { color: BLUE, width: 3 }, showlegend: true, hoverinfo: "skip" }),
      ...steeringTraces(line),
      line([data.tvd[0]], BLUE, "", { mode: "markers", marker: scale, hoverinfo: "skip" }),
    ];
    const across = { yref: "paper", y0: 0, y1: 1 };
    const shapes = [
      ...data.faults.map((md, index) => ({ ...across, type: "line", x0: md, x1: md, line: { color: RED, width: 1.5, dash: "dash" }, name: "fault", showlegend: !index })),
      ...data.changes.map((md, index) => ({ ...across, type: "line", x0: md, x1: md, line: { color: RED, width: 1.5, dash: "dot" }, name: "abrupt change", showlegend: !index })),
      ...data.untrusted.map(([start, end], index) => ({ ...across, type: "rect", x0: start - 0.5, x1: end + 0.5, fillcolor: RED, opacity: 0.25, line: { width: 0 }, name: "not to be trusted", showlegend: !index })),
    ];
    if (data.logged < data.md.length) {
      const newest = data.md[data.logged - 1];
      shapes.push({ ...across, type: "line", x0: newest, x1: newest, line: { width: 1.5, color: "#68717d" }, name: "newest data", showlegend: true });
    }
    legendEntries = [...traces, ...shapes].filter(({ showlegend }) => showlegend).length;
    const margin = margins();
    const reach = 0.8 * data.offset.at(-1);
    const first = data.md.findIndex((md) => md >= (data.start ?? -Infinity));
    const path = data.tvd.slice(first);
    const aimed = [...(data.target ?? []).map(([, median]) => median.slice(data.logged)), ...(data.choices ?? []).map(({ tvd }) => tvd)].flat().filter((tvd) => tvd !== null);
    const depths = [Math.max(...path) + reach, Math.min(...path) - reach, ...aimed.flatMap((tvd) => [tvd - 1, tvd + 1])];
    const { x, y } = view ?? { x: [data.md[first] - 1, data.md.at(-1) + 1], y: [Math.max(...depths), Math.min(...depths)] };
    const layout = {
      height: height + margin.t + margin.b,
      width: element("tracks").clientWidth,
      margin,
      hovermode: "x",
      dragmode: element("tracks").layout?.dragmode ?? "zoom",
      legend: legend(),
      xaxis: { ...PLAIN, range: [...x], showgrid: false, title: { text: "measured depth, m" }, anchor: `y${tracks.length + 1}`, showspikes: true, spikemode: "across", spikethickness: 1 },
      yaxis: { ...PLAIN, range: [...y], showgrid: false, title: { text: "true vertical depth, m" }, domain: [1 - sectionHeight / height, 1] },
      shapes,
    };
    trackLabels = tracks.map(([{ name }], index) => ({ ...LABEL, text: name, xref: "paper", x: 0, yref: `y${index + 2} domain`, y: 1 }));
    tracks.forEach(([{ name, ...axis }, own], index) => {
      const base = ((tracks.length - 1 - index) * (trackHeight + gap)) / height;
      layout[`yaxis${index + 2}`] = { ...axis, nticks: 4, zeroline: false, fixedrange: true, domain: [base, base + trackHeight / height] };
      traces.push(...own.map((trace) => ({ ...trace, yaxis: `y${index + 2}` })));
    });
    await Plotly.react("tracks", traces, layout, OPTIONS);
    await repaint();
    showProfile();
  }

  function choose(chosen) {
    view = chosen;
    element("whole").disabled = !view;
    element("tracks").dispatchEvent(new CustomEvent("viewchange", { detail: view }));
  }

  function listen() {
    const plot = element("tracks");
    const reset = () => { pointed = null; choose(null); draw(); };
    const point = ({ clientX }) => {
      const [box, { l, r }, [left, right]] = [plot.getBoundingClientRect(), margins(), plot.layout.xaxis.range];
      pointed = left + clamp((clientX - box.left - l) / (box.width - l - r), 0, 1) * (right - left);
      element("whole").disabled = false;
      showProfile();
    };
    element("section-controls").addEventListener("change", draw);
    element("whole").addEventListener("click", reset);
    addEventListener("resize", draw);
    plot.on("plotly_doubleclick", () => setTimeout(reset));
    plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => /^[xy]axis\.range/.test(key))) return;
      choose({ x: [...plot.layout.xaxis.range], y: [...plot.layout.yaxis.range] });
      repaint().then(showProfile);
    });
    // A mouse chooses a depth while it points at it, and a finger until it taps another.
    plot.addEventListener("pointermove", (event) => event.pointerType === "mouse" && !event.buttons && point(event));
    plot.addEventListener("pointerleave", ({ pointerType }) => {
      if (pointerType !== "mouse") return;
      [pointed, element("whole").disabled] = [null, !view];
      showProfile();
    });
    plot.addEventListener("pointerdown", (event) => {
      if (event.pointerType !== "mouse") point(event);
      released = new Promise((resolve) => {
        for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => setTimeout(resolve, 100), { once: true, capture: true });
        setTimeout(resolve, 3000);
      });
    }, { capture: true });
  }

  return async (payload, height = 420) => {
    await released;
    const isFirst = !data;
    [data, sectionHeight] = [payload, height];
    cells = Uint8Array.from(atob(data.cells), (letter) => letter.charCodeAt(0));
    const names = Object.keys(data.logs);
    [element("log-0"), element("log-1")].forEach((select, index) => {
      const chosen = names.includes(select.value) ? select.value : names.at(index ? -1 : Math.min(1, names.length - 1));
      select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
    });
    element("logs").hidden = !names.length;
    await draw();
    if (isFirst) listen();
  };
})();
