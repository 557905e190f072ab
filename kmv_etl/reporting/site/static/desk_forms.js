// What can be done on a firm's page: answer its alerts, override its grade, and try a what-if.

const field = (name, control, kind = null) => html("label", { class: kind }, name, control);
const reasonField = (name) => field(name, html("textarea", { name: "reason", required: "", maxlength: 2000, rows: 2 }), "whole");
const dayField = (name, first) => field(name, html("input", { name: "until", type: "date", required: "", min: isoDate(first) }));
const choiceField = (name, id, choices, more = {}) =>
  field(name, html("select", { name: id, required: "", ...more }, choices.map(([value, text = value]) => html("option", { value }, text))));
const submit = (text, value = null) => html("button", { class: "plain main", value }, text);
const edfOfGrade = (grade) => chance(figures.grade_edfs[figures.grades.indexOf(grade)]);
const firmRoute = (firm, rest) => `/api/v1/firms/${encodeURIComponent(firm.firm_id)}/${rest}`;

// What this page shows of a firm. The desk refuses a decision if there is anything newer.
function seenField(firm) {
  const alerts = (firm?.open_events ?? []).map((event) => event.split(" ")).map(([rule, day, severity]) => ({ rule, date: day, severity }));
  return html("input", { type: "hidden", name: "seen", value: JSON.stringify({ alerts, change_id: me.change_id }) });
}

// `send` takes the fields and the value of the button. It gives the words to say if it has recorded something.
function form(name, about, send, ...children) {
  const fault = html("p", { class: "notice alarm whole", role: "alert", hidden: "" });
  let sending = false;
  return html("form", { class: "controls", "aria-label": name, "data-draft": `${name}: ${about}`, submit: async (event) => {
    event.preventDefault();
    if (sending) return;
    const { target, submitter } = event;
    const { seen, ...values } = Object.fromEntries(new FormData(target));
    const tell = (what) => target.dispatchEvent(new Event(what, { bubbles: true }));
    sending = fault.hidden = true;
    try {
      const words = await send({ ...values, seen: seen && JSON.parse(seen) }, submitter.value);
      if (words) {
        tell("recorded");
        await reloadSaying(words);
      }
    } catch (error) {
      if (error.status === 409) {
        tell("refused");
        await reloadSaying(`${error.message} The page now shows it. Your text is kept: send it again if it still holds.`, true);
      }
      Object.assign(fault, { hidden: false, textContent: error.message });
    }
    sending = false;
  } }, children, fault);
}

function answerForm(firm) {
  const open = firm.alerts.length > 0 || inDefault(firm);
  const takers = me.officers.filter((officer) => officer !== firm.handed_to && officer !== me.email);
  const [closes] = firm.followUps.filter((row) => row.passed_on || row.follow_up_by === me.email)
    .map((row) => `close ${row.passed_on ? "the" : "my"} follow-up`);
  const actions = present([
    (open || Boolean(closes)) && { action: "acknowledge", name: spelled(present([open && "acknowledge", closes]).join(", and ")) },
    { action: "note", name: "Add a note" },
    { action: "follow_up", name: open ? "Acknowledge, and follow up" : "Follow up", more: () => dayField("On", me.today) },
    open && takers.length > 0
      && { action: "hand_over", name: "Hand over", more: () => choiceField("To", "to", [["", "Choose"], ...takers.map((officer) => [officer])]) },
    open && { action: "silence", name: "Silence, unless it gets worse", more: () => dayField("Until", figures.day + 1) },
    firm.silenced_until !== null && { action: "lift_silence", name: "Lift the silence" },
  ]);
  const more = html("div");
  const change = (event) => fill(more, actions[event.target.selectedIndex].more?.());
  const send = async (values) => {
    await ask(firmRoute(firm, "decisions"), {}, values);
    return `Your answer on ${firm.name} is on record.`;
  };
  const about = inDefault(firm) ? [`Defaulted (${defaultKinds(firm)}), ${date(firm.defaulted_on)}`]
    : firm.alerts.map((alert) => `${happened(alert)}, ${date(alert.date)}`);
  return card(html("h2", {}, open ? "Answer its alerts" : "Note or follow up"),
    open && html("ul", { class: "events" }, about.map((words) => html("li", {}, words))),
    form("Answer", firm.firm_id, send, choiceField("Answer", "action", actions.map(({ action, name }) => [action, name]), { change }), more,
      reasonField("Reason"), seenField(firm), submit("Record")));
}

const isStanding = (row) => ["proposed", "approved", "no_effect"].includes(row.state);

function rulingForm(row, folded = false) {
  const [own, pending] = [row.proposed_by === me.email, row.state === "proposed"];
  const buttons = present([
    pending && !own && me.role === "approver" && [row.edf !== null && submit("Approve", "approve"), submit("Reject", "reject")],
    (pending ? own && me.role !== "viewer" : me.role === "approver") && submit("Withdraw", "withdraw"),
  ]);
  const send = async (values, verdict) => {
    const { state } = JSON.parse(await ask(`/api/v1/overrides/${row.override_id}/decisions`, {}, { ...values, verdict }));
    return `The override of ${row.name} is ${state}.`;
  };
  const ruling = buttons.length > 0 && form("Decide on the override", row.override_id, send,
    reasonField("Reason for your decision"), seenField(firmByKey.get(row.firm_key)), buttons);
  return ruling && folded ? html("details", {}, html("summary", {}, `Decide on override ${row.override_id}`), ruling) : ruling;
}

function overrideForms(firm) {
  const standing = overrides.filter((row) => row.firm_key === firm.firm_key && isStanding(row));
  const stateOf = (row) => (row.state === "proposed"
    ? `It waits for an approver${row.proposed_by === me.email ? " other than you" : ""}${standing.length > 1 ? ", and would replace the one below" : ""}.`
    : `Approved by ${row.decided_by}${row.state === "no_effect" ? ", but it has no effect" : ""}.`);
  const shown = (row) => [
    html("p", { class: "said" }, html("strong", {}, `Grade ${row.grade} until ${date(row.until)}`), ` was proposed by ${row.proposed_by}: ${row.reason}`,
      small(present([row.edf !== null && `It stands for an EDF of ${chance(row.edf)}, against the model's ${chance(firm.edf)}.`, stateOf(row), row.note]).join(" "))),
    rulingForm(row),
  ];
  const propose = async (values) => {
    await ask(firmRoute(firm, "overrides"), {}, values);
    return `Your override of ${firm.name} waits for an approver.`;
  };
  const mayPropose = me.role !== "viewer" && figures.grades.length > 0 && firm.grade !== "defaulted" && !standing.some((row) => row.state === "proposed");
  return [standing.map(shown), mayPropose && html("details", {}, html("summary", {}, "Propose another grade"), form("Propose an override", firm.firm_id, propose,
    choiceField("Grade", "grade", [["", "Choose"], ...figures.grades.map((grade) => [grade, `${grade}: EDF ${edfOfGrade(grade)}`])]), dayField("Expires after", figures.day + 1),
    reasonField("Reason for the override"), seenField(firm), submit("Propose")))];
}

// A result must never stand beside other figures than those that gave it.
const amountIn = (result) => (name, more) => html("input", { name, type: "number", min: 0, step: "any", input: () => fill(result), ...more });

function outcome(caption, { now, then, notes, limits, added_tail_loss: added }, edfName = "EDF") {
  const lines = present([
    now.severity !== null && { name: "Severity", key: "severity", write: orDash(badge) },
    now.dd !== null && { name: "DD", key: "dd", write: fixed }, { name: edfName, key: "edf", write: chance },
    { name: "Grade", key: "grade", write: orDash(String) }, { name: "Implied rating", key: "implied_rating", write: orDash(String) },
    { name: "Exposure", key: "exposure", write: lent }, { name: "Expected loss", key: "expected_loss", write: lent },
  ]);
  const change = added >= 0.5 ? `adds ${lent(added)} to` : added <= -0.5 ? `takes ${lent(-added)} off` : "adds nothing to";
  const tail = added !== null && `It ${change} the book's mean loss in its worst years, one in 1,000.`;
  return [
    table(caption, [["Figure", (line) => line.name, "short"], ["Now", ({ key, write }) => write(now[key])], ["Then", ({ key, write }) => write(then[key])]], lines),
    limits.length > 0 && limitTable("Headroom", limits, [["Now", (row) => headroom(row.headroom)], ["Then", (row) => headroom(row.headroom_then)]]),
    html("ul", { class: "events" }, present([tail, notes]).map((words) => html("li", {}, words))), note("Nothing is stored."),
  ];
}

function whatIfForm(firm) {
  const result = html("div", { "aria-live": "polite" });
  const amount = amountIn(result);
  const send = async ({ loan, fall = "" }) => {
    fill(result);
    const query = { id: firm.firm_id, run: figures.run, loan: Number(loan) * 1e6, fall: Number(fall) / 100 };
    const given = present([query.fall > 0 && `the share falls by ${brief(fall)}%`, query.loan > 0 && `it borrows ${firm.currency} ${money(query.loan)}`]);
    fill(result, outcome(`If ${given.join(" and ")}`, JSON.parse(await ask("/desk/what-if", query)), firm.override_grade === null ? "EDF" : "EDF, as overridden"));
  };
  return html("details", {}, html("summary", {}, "What if"), form("What if", firm.firm_id, send,
    field(`A new loan, in millions of ${firm.currency}`, amount("loan")), firm.dd !== null && field("The share falls by, in %", amount("fall", { max: 99 })),
    submit("Work it out")), result);
}

function showDeal() {
  const result = html("div", { "aria-live": "polite" });
  const [amount, needed] = [amountIn(result), { required: "" }];
  const text = (name, more) => html("input", { name, autocomplete: "off", input: () => fill(result), ...more });
  const millions = {
    loan: ["The loan", needed], total_assets: ["Total assets", needed], total_liabilities: ["Total liabilities", needed],
    net_income: ["Net income of a year", { min: null }], current_assets: ["Current assets"], current_liabilities: ["Current liabilities"], inventory: ["Inventory"],
  };
  const send = async (values) => {
    fill(result);
    const inUnits = ([name, value]) => [name, name in millions ? value * 1e6 : name === "lgd" ? value / 100 : value];
    const deal = Object.fromEntries(Object.entries(values).filter(([, value]) => value?.trim()).map(inUnits));
    const found = JSON.parse(await ask("/api/v1/what-if", {}, deal));
    fill(result, card(outcome(`If it borrows ${present([deal.currency?.toUpperCase() ?? figures.currency, money(deal.loan)]).join(" ")}`, found)));
  };
  const sectors = html("datalist", { id: "sectors" }, distinct(firms.map((firm) => firm.sector)).map((value) => html("option", { value })));
  fill(byId("deal"), html("h1", { tabindex: -1 }, "A new deal"),
    html("p", { class: "lead" }, "For a borrower that is not on the list. Give all amounts in millions, and its accounts as they are before the loan. ",
      "The first three are enough, and each further one makes the EDF surer."),
    card(form("New deal", "", send, Object.entries(millions).map(([name, [words, more]]) => field(words, amount(name, more))),
      figures.currency && field("Currency", text("currency", { placeholder: figures.currency, maxlength: 3 })), field("LGD, in %", amount("lgd", { max: 100 })),
      field("Sector", text("sector", { list: "sectors" })), field("Country", text("country")), field("Its parent's id", text("parent_id")),
      submit("Work it out")), sectors), result);
}

function deskCards(firm) {
  const others = present([overrideForms(firm), firm.grade !== "defaulted" && whatIfForm(firm)]);
  const cards = present([me.role !== "viewer" && answerForm(firm), others.length > 0 && card(html("h2", {}, "Override and what-if"), others)]);
  return html("div", { class: `screen-only ${cards.length > 1 ? "pair" : ""}` }, cards);
}
