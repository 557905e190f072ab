// One firm's page.

const SPANS = [["1 year", 365], ["3 years", 1096], ["All", Infinity]];
const LEVELS = ["watch", "warning", "critical"];
const NEWEST_ALERTS = 12;
let span = Infinity;

// Each kind of event on the chart: its class, its shape, and its name in the legend.
const MARKERS = {
  worse: ["alert", "M-5,-4h10l-5,9z", "Alert"],
  better: ["alert better", "M-4,3h8l-4,-7z", "Eased or recovered"],
  ended: ["alert ended", "M-3,-3h6v6h-6z", "Ended, with no recovery"],
};
const markerOf = (alert) => MARKERS[isWorse(alert) ? "worse" : isBetter(alert) ? "better" : "ended"];

function defaultLine(firm, { x, box }, from) {
  return firm.defaults.filter((row) => row.date >= from).map((row) => [
    svg("path", { class: "default", d: `M${x(row.date)},${box.top}V${box.bottom}` }),
    label(x(row.date) - 5, box.top + 13, row.cured_on === null ? "Default" : "Default, cured", "end", "strong"),
  ]);
}

function ddChart(firm, { history, levels, alerts }, from) {
  const extras = (area, _, to) => {
    const { x, y, box } = area;
    const steps = (level) => pathOf(levels.flatMap((terms, place) => {
      const until = levels[place + 1]?.from_date ?? to;
      const ends = [Math.max(terms.from_date, from), until];
      return until < from ? [] : ends.map((day) => [x(day), y(terms[level])]);
    }));
    const marker = (alert) => svg("path", {
      class: isWorse(alert) ? `alert ${alert.severity}` : markerOf(alert)[0],
      d: markerOf(alert)[1],
      transform: `translate(${x(alert.date)},${alert.dd === null ? box.bottom : y(alert.dd)})`,
    }, svg("title", {}, `${date(alert.date)}: ${happened(alert)}`));
    const named = levels.length ? LEVELS : [];
    return {
      under: named.map((level) => svg("path", { class: `level ${level}`, d: steps(level) })),
      over: [defaultLine(firm, area, from), alerts.filter((alert) => alert.date >= from).map(marker)],
      ends: named.map((level) => {
        const at = levels.at(-1)[level];
        return { y: y(at), text: `${spelled(level)} ${brief(at)}`, kind: level };
      }),
    };
  };
  const read = (place) => [
    `${date(history.day[place])}: DD ${fixed(history.dd[place])}`,
    ...alerts.filter((alert) => alert.date === history.day[place]).map(happened),
  ].join(" · ");
  const include = [
    ...levels.flatMap((terms) => LEVELS.map((level) => terms[level])),
    ...alerts.filter((alert) => alert.date >= from).map((alert) => alert.dd),
  ];
  const lines = [{ values: history.dd, kind: "main" }];
  return timeChart({ title: "Distance to default", history, from, lines, include, write: brief, extras, read, height: 300 });
}

function assetChart(firm, { history }, from) {
  const lines = [
    { values: history.defaultPoint, kind: "second", name: "Default point" },
    { values: history.assets, kind: "main", name: "Assets" },
  ];
  const read = (place) => `${date(history.day[place])}: assets ${money(history.assets[place])}, `
    + `default point ${money(history.defaultPoint[place])}`;
  const extras = (area) => ({ over: defaultLine(firm, area, from) });
  return timeChart({ title: "Assets and default point", history, from, lines, write: fineMoney, extras, read, height: 240 });
}

function legend(...entries) {
  const key = ([kind, text, d = "M-11,0h22"]) =>
    html("span", {}, svg("svg", { viewBox: "-11 -6 22 12", "aria-hidden": "true" }, svg("path", { class: kind, d })), text);
  return html("p", { class: "legend" }, entries.map(key));
}

function showCharts(node, firm, details) {
  const from = Math.max(details.history.day[0], figures.day - span);
  const choice = ([text, days], place) => html("button", { class: "plain", "aria-pressed": span === days, click: () => {
    span = days;
    showCharts(node, firm, details);
    drawAll();
    node.querySelectorAll("button")[place].focus();
  } }, text);
  const terms = details.levels.at(-1);
  const shaded = ["crisis", "Crisis", "M-11,-6h22v12h-22z"];
  fill(node,
    html("figure", {},
      html("div", { class: "row" }, html("h2", {}, "Distance to default"),
        html("div", { class: "screen-only", role: "group", "aria-label": "Period" }, SPANS.map(choice))),
      ddChart(firm, details, from),
      legend(...(terms ? LEVELS : []).map((level) => [`level ${level}`, `${spelled(level)} below ${brief(terms[level])}`]),
        ...Object.values(MARKERS).map(([kind, d, text]) => [kind, text, d]), shaded)),
    html("figure", {},
      html("h2", {}, `Assets against the default point, ${firm.currency}`), assetChart(firm, details, from),
      legend(["line main", "Market value of assets"], ["line second", "Default point"], shaded)),
    details.history.thinned && note("Older history is thinned: each stretch keeps its highest and lowest days."));
}

function keyFigures(firm) {
  const figure = (name, value, under) =>
    html("div", { class: "tile" }, html("span", {}, name), html("strong", {}, value), small(under));
  const scored = firms.filter((other) => other.rank !== null).length;
  const peers = firm.percentile === null ? "no sector peer" : `percentile ${whole(firm.percentile)}, ${counted(firm.peers, "peer")}`;
  return html("div", { class: "tiles" },
    figure("DD", fixed(firm.dd), firm.dd === null ? reason(firm.status) : `on ${date(firm.date)}`),
    figure("DD in 30 days", signed(firm.dd_30), `${signed(firm.dd_365)} in a year`),
    figure("Price in 30 days", signedPercent(firm.price_30), `${signedPercent(firm.price_365)} in a year`),
    figure("Market leverage", percent(firm.leverage), `on ${date(firm.date)}`),
    figure("Rank", firm.rank === null ? "–" : `${whole(firm.rank)} of ${whole(scored)}`, firm.rank === null ? "" : peers),
    hasExposure && figure("Exposure", money(firm.exposure), firm.internal_rating && `rated ${firm.internal_rating}`));
}

function causeCard(cause) {
  const parts = { equity_value: "Equity value", volatility: "Volatility", liabilities: "Liabilities", rates: "Rates" };
  const reach = Math.max(0.25, ...Object.keys(parts).map((part) => Math.abs(cause[part])));
  const bar = (size) => svg("svg", { viewBox: "-100 0 200 12", "aria-hidden": "true" },
    svg("path", { class: "dot", d: `M0,1h${(100 * size) / reach}v10H0z` }), svg("path", { class: "tick", d: "M0,0v12" }));
  return html("div", { class: "card cause" },
    html("div", {}, html("h2", {}, `Why DD moved since ${date(cause.start)}`), html("p", {}, cause.words)),
    html("div", { class: "parts" }, Object.entries(parts).map(([part, name]) =>
      [html("span", {}, name), bar(cause[part]), html("span", { class: "number" }, signed(cause[part]))])));
}

function inputsCard(firm, inputs) {
  const lines = [
    ["Equity value", "equity_value", fineMoney], ["Equity volatility", "equity_vol", percent],
    ["Total liabilities", "total_liabilities", fineMoney], ["Default point", "default_point", fineMoney],
    ["Statement of", "period_end", date], ["Interest rate", "rate", finePercent],
    ["Asset value", "asset_value", fineMoney], ["Asset volatility", "asset_vol", finePercent],
    ["DD", "dd", fixed], ["PD, uncalibrated", "pd", probability],
  ];
  const days = inputs.map((day) => [date(day.date), ([, name, write]) => write(day[name])]);
  const word = /^\w[\w.-]*$/.test(firm.firm_id) ? firm.firm_id : "FIRM";
  return card(table("What is behind the figure", [[firm.currency, ([name]) => name, "text"], ...days], lines),
    note(byId("pd-caveat").content.textContent),
    note("Each step, with its sources: ", html("code", {}, `kmv explain ${word} --date ${isoDate(firm.date)}`)));
}

function alertsCard(firm, alerts) {
  if (!alerts.length) return card(html("h2", {}, "Alerts"), note("This firm has never set off a rule."));
  const last = new Map(alerts.map((alert) => [alert.rule, alert]));
  // No event ends an alert whose rule is switched off.
  const switchedOff = (alert) => last.get(alert.rule) === alert && alert.severity !== "ok" && !inDefault(firm)
    && !firm.alerts.some((open) => open.rule === alert.rule);
  const severity = (alert) => (alert.severity === "ok" && !isBetter(alert) ? "–" : badge(alert.severity));
  const event = (alert) => [
    happened(alert), switchedOff(alert) && small("The rule is now switched off."),
    alert.acknowledged_by && small(`Acknowledged by ${alert.acknowledged_by}: ${alert.reason}`),
  ];
  const columns = [
    ["Date", (alert) => date(alert.date), "short"], ["Event", event, "text"],
    ["Severity", severity, "short"], ["DD", (alert) => fixed(alert.dd)],
  ];
  const newest = [...alerts].reverse();
  const earlier = newest.slice(NEWEST_ALERTS);
  return card(table("Alerts", columns, newest.slice(0, NEWEST_ALERTS)), earlier.length > 0
    && html("details", {}, html("summary", {}, `${whole(earlier.length)} earlier`), table("Earlier alerts", columns, earlier)));
}

function recordCards(firm, { years, crises: lived, findings, borrowers }) {
  const dd = (heading, name) => [heading, (row) => fixed(row[name])];
  const start = (row) => crises.find((crisis) => crisis.name === row.crisis).start;
  const recovery = (row) => (row.recovered_on === null && row.dd_before !== null ? "not yet" : date(row.recovered_on));
  const unlisted = findings.length ? findings[0].total - findings.length : 0;
  const stillOpen = unlisted && findings[0].total_open - findings.filter((row) => row.open).length;
  const found = (row) => [row.detail, row.state === "confirmed" && row.confirmation && small(`Confirmed as real by ${row.confirmation}`)];
  const exits = policyExits.filter((exit) => exit.firm_key === firm.firm_key);
  return [
    firm.defaults.length > 0 && card(table("Defaults", [
      ["Date", (row) => date(row.date), "short"], ["Kind", (row) => row.kind, "text"],
      ["Cured", (row) => (row.cured_on === null ? "no" : date(row.cured_on)), "short"],
    ], [...firm.defaults].reverse())),
    exits.length > 0 && card(table("Left an alert by a change of policy", [
      ["Date", (row) => date(row.date), "short"], ["Why", (row) => `${row.reason}. It ${row.detail}.`, "text"],
    ], exits)),
    lived.length > 0 && card(table("In each crisis", [
      ["Crisis", (row) => row.crisis, "text"], dd("Before", "dd_before"), dd("During", "dd_during"), dd("After", "dd_after"),
      dd("Lowest", "dd_trough"), ["Lowest on", (row) => date(row.trough_date)], ["Recovered", recovery],
    ], lived.sort((a, b) => start(b) - start(a)))),
    years.length > 0 && card(table("Year by year", [
      ["Year", (row) => `${row.year}`, "short"], dd("Last DD", "dd"), ["Change", (row) => signed(row.dd_change)],
      dd("Mean", "dd_mean"), dd("Lowest", "dd_min"),
    ], years.reverse())),
    borrowers.length > 0 && card(table("Borrowers under this parent", [
      ["Borrower", (row) => row.name, "text"], ["Id", (row) => row.counterparty_id, "text"],
      ["Exposure", (row) => money(row.exposure)],
    ], borrowers)),
    findings.length > 0 && card(table("Findings on its data", [
      ["Date", (row) => date(row.date), "short"], ["State", (row) => row.state, "short"],
      ["What was found", found, "text"],
    ], findings), unlisted > 0 && note(`And ${whole(unlisted)} more in bi.quality_findings, ${stillOpen ? whole(stillOpen) : "none"} of them open.`)),
  ];
}

function firmPage(firm, details) {
  const place = list.rows.indexOf(firm);
  const neighbour = (step, text) =>
    place >= 0 && list.rows[place + step] && html("a", { href: addressOf(list.rows[place + step]) }, text);
  const notice = (title, ...text) => html("p", { class: "notice alarm" }, html("strong", {}, title), " ", text);
  const doubts = details.doubts.slice(0, 3).map((doubt) => `${doubt.detail} (${date(doubt.date)})`);
  const charts = details.history && card();
  if (charts) showCharts(charts, firm, details);
  return [
    html("nav", { class: "row screen-only", "aria-label": "Firms" }, html("a", { href: "#watchlist" }, "← Watch list"),
      html("span", {}, neighbour(-1, "Previous firm"), neighbour(1, "Next firm"))),
    html("h1", { tabindex: -1 }, html("bdi", {}, firm.name)),
    html("p", { class: "lead standing" }, standingOf(firm), flags(firm),
      html("span", {}, present([firm.firm_id, firm.sector, firm.officers]).join(" · "))),
    inDefault(firm)
      && notice("Defaulted", `on ${date(firm.defaulted_on)} (${defaultKinds(firm)}). No other rule watches it until that is cured.`),
    isUnscored(firm) && notice(`${whyUnscored(firm)}.`,
      firm.status === "suspended" && "Its price stands still, which makes the DD below look better than it is. ",
      "It has no current DD, and missing data is no recovery."),
    doubts.length > 0 && notice("Suspect data:", doubts.join("; ")),
    keyFigures(firm), details.cause && causeCard(details.cause), charts,
    html("div", { class: "pair" }, details.inputs.length > 0 && inputsCard(firm, details.inputs), alertsCard(firm, details.alerts)),
    recordCards(firm, details),
  ];
}
