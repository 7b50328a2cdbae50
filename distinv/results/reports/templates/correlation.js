// The lateral's logs over the type log, and the type depth along the well, on one depth axis.
// `showCorrelation` takes correlation.payload(), and the bit if there is one.
const showCorrelation = (() => {
  const [INK, GREY] = ["#1d2530", "#68717d"];
  const TITLES = { gamma: "gamma, API", rh: "resistivity, ohm.m" };
  let data, bit;
  let chosen = 0; // the rival
  let zoomed = null; // the range of depth, once the user has chosen one

  function showRivals() {
    const rest = 1 - data.rivals.reduce((sum, { probability }) => sum + probability, 0);
    const buttons = data.rivals.map(({ probability }, index) => {
      const label = made("label");
      label.append(made("input", { type: "radio", name: "rival", value: index, checked: index === chosen }), ` ${index ? `rival ${index}` : "likeliest"}: ${percent(probability)}`);
      return label;
    });
    const title = buttons.length ? `Correlation${data.is_live ? ", at the newest position" : ""}` : "No correlation fits.";
    const others = buttons.length && rest >= 0.005 ? [made("span", { textContent: `others, or none: ${percent(rest)}` })] : [];
    element("rivals").replaceChildren(made("b", { textContent: title }), ...buttons, ...others);
  }

  function draw() {
    const isWide = innerWidth > 700;
    const names = Object.keys(data.curves);
    const depth = data.rivals[chosen]?.depth ?? [];
    const marker = {
      color: data.md, size: 6, opacity: data.is_matched.map((is) => (is ? 0.9 : 0.2)),
      colorscale: data.colours.map((colour, index) => [index / (data.colours.length - 1), colour]),
    };
    const rings = (x, axes, showlegend) => ({
      x, y: depth.map((value, row) => (data.contradicted[row] ? value : null)), ...axes, mode: "markers", hoverinfo: "skip",
      marker: { size: 10, symbol: "circle-open", color: RED }, name: "contradicts it", showlegend: showlegend && data.contradicted.includes(true),
    });
    const lateral = { y: depth, marker, customdata: data.md, showlegend: false, hovertemplate: "MD %{customdata:.1f} m<br>type depth %{y:.2f} m<extra></extra>" };
    const range = zoomed ?? [data.range[1], data.range[0]];
    const depthAxis = { ...PLAIN, range: [...range], title: { text: "depth in the type log, m" }, zeroline: false };
    const share = isWide ? 0.23 : 1 / names.length;
    const layout = {
      height: isWide ? 520 : 820, width: element("correlation").clientWidth, hovermode: "closest",
      margin: { l: isWide ? 70 : 60, r: 10, t: isWide ? 50 : 100, b: 45, autoexpand: false },
      dragmode: element("correlation").layout?.dragmode ?? "zoom",
      legend: legend(),
      yaxis: { ...depthAxis, domain: [isWide ? 0 : 0.48, 1], anchor: "x2" }, shapes: [], annotations: [],
    };
    const traces = names.flatMap((name, index) => {
      const [{ typical, own }, axes] = [data.curves[name], { xaxis: `x${index + 2}` }];
      const scale = name === "rh" ? { type: "log", tickvals: [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000] } : { rangemode: "tozero" };
      layout[`xaxis${index + 2}`] = { ...scale, title: { text: TITLES[name] }, domain: [index * share, (index + 0.92) * share], fixedrange: true, anchor: "y" };
      return [
        { ...lateral, ...axes, x: own, mode: "lines+markers", line: { color: "#1f62b040", width: 1 }, meta: name },
        { x: typical, y: data.depth, ...axes, mode: "lines", line: { color: INK, width: 1.4 }, name: "type log", showlegend: !index, hoverinfo: "skip" },
        rings(own, axes, false),
      ];
    });

    const along = isWide ? {} : { yaxis: "y2" };
    const line = (y, style) => ({ x: data.md, y, ...along, mode: "lines", hoverinfo: "skip", showlegend: false, ...style });
    layout.xaxis = { ...PLAIN, title: { text: "measured depth, m" }, domain: [isWide ? names.length * share + 0.01 : 0, 1], anchor: along.yaxis ?? "y", fixedrange: true };
    if (!isWide) layout.yaxis2 = { ...depthAxis, range: [...range], matches: "y", domain: [0, 0.39], anchor: "x" };
    traces.push(
      band(data.md, data.band[0], data.band[2], "#1f62b028", { ...along, name: "90% interval", showlegend: true }),
      ...data.rivals.flatMap((rival, index) => index === chosen ? [] : [line(rival.depth, { line: { color: GREY, width: 1.2, dash: "dot" }, name: "other correlations", showlegend: index === Number(!chosen) })]),
      { ...lateral, ...along, x: data.md, mode: "markers", name: "this well", showlegend: true },
      rings(data.md, along, true),
    );
    if (bit?.type_depth) {
      const [low, median, high] = bit.type_depth;
      const error_y = { array: [high - median], arrayminus: [median - low], color: INK, thickness: 1.2, width: 3 };
      traces.push({ x: [bit.bit.md], y: [median], ...along, error_y, mode: "markers", marker: BIT, name: "bit", hoverinfo: "skip" });
    }
    const yref = along.yaxis ?? "y";
    for (const [index, [x0, x1]] of data.unmatched.entries()) {
      layout.shapes.push({ type: "rect", x0: x0 - 0.5, x1: x1 + 0.5, yref: `${yref} domain`, y0: 0, y1: 1, fillcolor: RED, opacity: 0.15, line: { width: 0 }, name: "not described by it", showlegend: !index });
    }
    for (const [row, axis] of [...new Set(["y", yref])].entries()) {
      const across = { xref: "paper", x0: 0, x1: 1, yref: axis };
      if (data.target.length) layout.shapes.push({ ...across, layer: "below", type: "rect", y0: data.target[0], y1: data.target[1], fillcolor: GREEN, opacity: 0.15, line: { width: 0 }, name: "target", showlegend: !row });
      for (const [, y] of data.tops) layout.shapes.push({ ...across, type: "line", y0: y, y1: y, line: { color: GREY, width: 1, dash: "dash" } });
    }
    layout.annotations = data.tops.map(([name, y]) => ({ ...LABEL, text: text(name), xref: "x domain", x: 0, yref, y }));
    return Plotly.react("correlation", traces, layout, OPTIONS);
  }

  function listen() {
    const plot = element("correlation");
    element("rivals").addEventListener("change", ({ target }) => { chosen = Number(target.value); draw(); });
    addEventListener("resize", draw);
    plot.on("plotly_doubleclick", () => setTimeout(() => { zoomed = null; draw(); }));
    plot.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => /^yaxis\d*\.range/.test(key))) zoomed = [...plot.layout.yaxis.range];
    });
  }

  return async (payload, steering) => {
    const isFirst = !data;
    [data, bit] = [payload, steering];
    if (chosen >= data.rivals.length) chosen = 0;
    showRivals();
    await draw();
    if (isFirst) listen();
  };
})();
