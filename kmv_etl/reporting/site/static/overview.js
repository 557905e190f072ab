// The top of the first page: who has failed, who is in trouble, and how much is at stake.

const IN_A_PANEL = 5;
const DEFAULTS_SHOWN = 20;
const NEWS_DAYS = 7;
const isNew = (alert) => isWorse(alert) && alert.date > figures.day - NEWS_DAYS;
const hasNews = (firm) => firm.alerts.some(isNew) || (inDefault(firm) && firm.defaulted_on > figures.day - NEWS_DAYS);
const byExposure = (a, b) => b.exposure - a.exposure;

function briefly(lines) {
  return html("ul", { class: "brief" }, lines.map((line) => html("li", {}, line.map((part) => html("span", {}, part)))));
}

// The first `shown` lines, and the rest a click away.
function unfolding(lines, shown = IN_A_PANEL) {
  const rest = lines.slice(shown);
  return [briefly(lines.slice(0, shown)),
    rest.length > 0 && html("details", {}, html("summary", {}, `And ${whole(rest.length)} more`), briefly(rest))];
}

function showLead(scope) {
  const leading = scope.filter((firm) => firm.leads);
  const failed = leading.filter(inDefault).sort((a, b) => b.defaulted_on - a.defaulted_on || byExposure(a, b));
  const lost = leading.filter(isUnscored).sort((a, b) => severityOrder(a) - severityOrder(b) || byExposure(a, b));
  const part = (some, shown, one, many, what) => some.length > 0 && [
    html("h2", {}, `${counted(some.length, "firm")} ${some.length === 1 ? one : many}`,
      exposureOf(some) > 0 && `, with ${lent(exposureOf(some))} of exposure`),
    unfolding(some.map((firm) => [firmLink(firm), what(firm), hasExposure && lent(firm.exposure)]), shown),
  ];
  const standing = (firm) => (firm.severity ?? "ok") !== "ok" && ` while at ${firm.severity}`;
  fill(byId("lead"),
    part(failed, DEFAULTS_SHOWN, "has newly defaulted", "have newly defaulted",
      (firm) => `${date(firm.defaulted_on)}: ${defaultKinds(firm)}`),
    part(lost, IN_A_PANEL, "has lost its score", "have lost their scores", (firm) => [whyUnscored(firm), standing(firm),
      firm.edf_stale && `. Its last EDF was ${chance(firm.edf)}`]),
  ).hidden = !leading.length;
}

function headline(scope, live, urgent) {
  if (!scope.length) return firms.length ? "No firm matches these filters" : "No firm is on this list";
  if (!live.length) return "Every firm on this list is in default";
  const of = `of ${counted(live.length, "firm")} ${urgent.length > 1 ? "are" : "is"} at warning or critical`;
  if (urgent.length) return `${whole(urgent.length)} ${of}`;
  if (live.every(isUnscored)) return live.some(standsIn) ? "No firm has a DD yet" : "No firm has a current score";
  return scope.some((firm) => inDefault(firm) || isUnscored(firm))
    ? "No firm that has a score is at warning or critical" : `None ${of}`;
}

function showHeadline(scope) {
  const live = scope.filter((firm) => !inDefault(firm));
  const isUrgent = (firm) => firm.severity === "critical" || firm.severity === "warning";
  const urgent = live.filter(isUrgent);
  const have = (test, what) => {
    const count = live.filter(test).length;
    return count > 0 && `${counted(count, "firm")} ${count === 1 ? "has" : "have"} ${what}.`;
  };
  byId("headline").textContent = headline(scope, live, urgent);
  // Each of the other firms in alert counts once, in the words of one of its rules.
  const others = live.filter((firm) => !isUrgent(firm)).flatMap((firm) => distinct(firm.alerts
    .filter((alert) => alert.rule !== SEVERITY_RULE && aboutCredit(alert))
    .map((alert) => RULES[alert.rule]?.counted ?? "in alert")).slice(0, 1));
  const tally = distinct(others).map((words) => `${whole(others.filter((other) => other === words).length)} ${words}`);
  const [stake, all] = [exposureOf(urgent), exposureOf(live)];
  byId("at-stake").textContent = present([
    ["sector", "officer"].map((id) => (byId(id).value ? `${spelled(id)}: ${byId(id).value}.` : null)),
    stake > 0 && `That is ${lent(stake)} of exposure, ${percent(stake / all)} of ${lent(all)}.`,
    tally.length > 0 && `In alert under other rules: ${tally.join(", ")}.`,
    have((firm) => hasNoFigure(firm) && firm.edf !== null, "only a stale EDF"),
    have((firm) => hasNoFigure(firm) && firm.edf === null, "no EDF"),
    have(standsIn, "no DD yet, but an EDF from accounts or a rating"),
    have((firm) => firm.unconverted !== null, "exposure with no exchange rate, which is in no sum"),
    live.length > 0 && live.length < scope.length && `Not counted: ${counted(scope.length - live.length, "firm")} in default.`,
  ]).join(" ");
}

function showAlerts(scope) {
  // This week's alerts come first, the gravest on top. Then come all that still stand, eased or not.
  const first = (a, b) => isNew(b) - isNew(a)
    || SEVERITY[a.severity].order - SEVERITY[b.severity].order || b.date - a.date;
  const latest = scope.filter((firm) => firm.alerts.length).map((firm) => ({ firm, alert: [...firm.alerts].sort(first)[0] }));
  latest.sort((a, b) => first(a.alert, b.alert) || byExposure(a.firm, b.firm));
  const line = ({ firm, alert }) => [
    [firmLink(firm), isNew(alert) && flag("New"), small(answerOf(firm))],
    [html("span", { class: alert.severity }, mark(SEVERITY[alert.severity].mark)), happened(alert),
      !aboutCredit(alert) && !isUnscored(firm) && ", now back"],
    date(alert.date),
  ];
  const unseen = [
    [inDefault, "in default"], [hasNoFigure, "with no current score"], [standsIn, "listed with no DD"],
    [(firm) => firm.status === "unlisted" && firm.edf_method === "rating", "with only a rating"],
  ];
  const unwatched = unseen.filter(([test]) => scope.some(test)).map(([test, words]) => `${whole(scope.filter(test).length)} ${words}`);
  const taken = scope.filter((firm) => (firm.severity ?? "ok") !== "ok").length;
  const none = !scope.length ? "No firm matches."
    : taken ? `No rule has raised an alert. In breach by a rating or a parent's EDF: ${counted(taken, "firm")}.` : unwatched.length ? `The rules cannot see every firm: ${unwatched.join(", ")}. No other is in alert.` : "No firm is in alert.";
  fill(byId("news"), html("h2", {}, "Latest alerts"), latest.length ? unfolding(latest.map(line)) : note(none));
}

function showRises(scope) {
  const known = scope.filter((firm) => edfChange(firm) !== null);
  const rises = known.filter((firm) => edfChange(firm) >= 0.00005).sort((a, b) => edfChange(b) - edfChange(a));
  const line = (firm) => [
    firmLink(firm), `${chance(firm.edf - edfChange(firm))} → ${chance(firm.edf)}`,
    fromStatements(firm) ? "new statement" : `price ${signedPercent(priceChange(firm))}`,
  ];
  fill(byId("falls"), html("h2", {}, `Largest rises of EDF in ${counted(period(), "day")}`), rises.length
    ? briefly(rises.slice(0, IN_A_PANEL).map(line))
    : note(known.length ? "No EDF has risen." : "No firm has an EDF at both ends of this period."));
}

function showPolicyExits(scope) {
  const keys = new Set(scope.map((firm) => firm.firm_key));
  // A firm that is no longer tracked has no page and no officer.
  const inView = (exit) => (firmByKey.has(exit.firm_key) ? keys.has(exit.firm_key) : ["", exit.sector].includes(byId("sector").value));
  const exits = policyExits.filter((exit) => exit.date > figures.day - NEW_FOR_DAYS && inView(exit));
  const line = (exit) => [
    firmByKey.has(exit.firm_key) ? firmLink(firmByKey.get(exit.firm_key)) : html("bdi", {}, exit.name),
    `${exit.reason}. It ${exit.detail}.`, date(exit.date),
  ];
  fill(byId("policy"), html("h2", {}, "Left an alert by a change of policy"), unfolding(exits.map(line))).hidden = !exits.length;
}
