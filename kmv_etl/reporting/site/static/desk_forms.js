// What can be done on a firm's page: answer its alerts, override its grade, and try a what-if.

const field = (name, control, kind = null) => html("label", { class: kind }, name, control);
const reasonField = (name) => field(name, html("textarea", { name: "reason", required: "", maxlength: 2000, rows: 2 }), "whole");
const dayField = (name, first) => field(name, html("input", { name: "until", type: "date", required: "", min: isoDate(first) }));
const choiceField = (name, id, choices, more = {}) =>
  field(name, html("select", { name: id, required: "", ...more }, choices.map(([value, text = value]) => html("option", { value }, text))));
const submit = (text, value = null) => html("button", { class: "plain main", value }, text);
const edfOfGrade = (grade) => chance(figures.grade_edfs[figures.grades.indexOf(grade)]);
const firmRoute = (firm, rest) => `/api/v1/firms/${encodeURIComponent(firm.firm_id)}/${rest}`;

// `send` takes the fields, and the value of the button. What was typed stays if it fails.
function form(name, send, ...children) {
  const fault = html("p", { class: "notice alarm whole", role: "alert", hidden: "" });
  return html("form", { class: "controls", "aria-label": name, submit: async (event) => {
    event.preventDefault();
    const [button, values] = [event.submitter, Object.fromEntries(new FormData(event.target))];
    Object.assign(fault, { hidden: true });
    button.disabled = true;
    await send(values, button.value).catch((error) => Object.assign(fault, { hidden: false, textContent: error.message }));
    button.disabled = false;
  } }, children, fault);
}

function answerForm(firm) {
  const open = firm.alerts.length > 0 || inDefault(firm);
  const takers = me.officers.filter((officer) => officer !== firm.handed_to);
  const actions = present([
    (open || firm.follow_up_by) && { action: "acknowledge", name: open ? "Acknowledge" : "Close the follow-up" },
    { action: "note", name: "Add a note" },
    { action: "follow_up", name: open ? "Acknowledge, and follow up" : "Follow up", more: () => dayField("On", me.today) },
    open && { action: "hand_over", name: "Hand over", more: () => choiceField("To", "to", [["", "Choose"], ...takers.map((officer) => [officer])]) },
    open && { action: "silence", name: "Silence, unless it gets worse", more: () => dayField("Until", figures.day + 1) },
    firm.silenced_until !== null && { action: "lift_silence", name: "Lift the silence" },
  ]);
  const more = html("div");
  const change = (event) => fill(more, actions[event.target.selectedIndex].more?.());
  const send = async (values) => {
    await ask(firmRoute(firm, "decisions"), {}, values);
    reloadSaying(`Your answer on ${firm.name} is on record.`);
  };
  return card(html("h2", {}, open ? "Answer its alerts" : "Note or follow up"), form("Answer", send,
    choiceField("Answer", "action", actions.map(({ action, name }) => [action, name]), { change }), more,
    reasonField("Reason"), submit("Record")));
}

function overrideForms(firm) {
  const rule = (row) => async ({ reason: why }, verdict) => {
    const { state } = JSON.parse(await ask(`/api/v1/overrides/${row.override_id}/decisions`, {}, { reason: why, verdict }));
    reloadSaying(`The override of ${firm.name} is ${state}.`);
  };
  const standing = overrides.filter((row) => row.firm_key === firm.firm_key && ["proposed", "approved"].includes(row.state));
  const shown = (row) => {
    const [own, pending] = [row.proposed_by === me.email, row.state === "proposed"];
    const buttons = present([
      pending && !own && me.role === "approver" && [submit("Approve", "approve"), submit("Reject", "reject")],
      (pending ? own && me.role !== "viewer" : me.role === "approver") && submit("Withdraw", "withdraw"),
    ]);
    return [
      html("p", { class: "said" }, html("strong", {}, `Grade ${row.grade} until ${date(row.until)}`), ` was proposed by ${row.proposed_by}: ${row.reason}`,
        small(`It stands for an EDF of ${edfOfGrade(row.grade)}, against the model's ${chance(firm.edf)}. `, pending ? `It waits for an approver${own ? " other than you" : ""}.` : `Approved by ${row.decided_by}.`)),
      buttons.length > 0 && form("Decide on the override", rule(row), reasonField("Reason for your decision"), buttons),
    ];
  };
  const propose = async (values) => {
    await ask(firmRoute(firm, "overrides"), {}, values);
    reloadSaying(`Your override of ${firm.name} waits for an approver.`);
  };
  const mayPropose = me.role !== "viewer" && figures.grades.length > 0 && firm.grade !== "defaulted" && !standing.some((row) => row.state === "proposed");
  return [standing.map(shown), mayPropose && html("details", {}, html("summary", {}, "Propose another grade"), form("Propose an override", propose,
    choiceField("Grade", "grade", [["", "Choose"], ...figures.grades.map((grade) => [grade, `${grade}: EDF ${edfOfGrade(grade)}`])]), dayField("Expires after", figures.day + 1),
    reasonField("Reason for the override"), submit("Propose")))];
}

function whatIfForm(firm) {
  const result = html("div", { "aria-live": "polite" });
  const amount = (name, more) => html("input", { name, type: "number", min: 0, step: "any", ...more });
  const send = async ({ loan, fall }) => {
    const query = { id: firm.firm_id, run: figures.run, loan: Number(loan) * 1e6, fall: Number(fall ?? 0) / 100 };
    const { now, then, notes } = JSON.parse(await ask("/desk/what-if", query));
    const lines = present([
      now.dd !== null && { name: "DD", key: "dd", write: fixed }, { name: "EDF", key: "edf", write: chance },
      { name: "Grade", key: "grade", write: orDash(String) }, { name: "Exposure", key: "exposure", write: lent },
      { name: "Expected loss", key: "expected_loss", write: lent },
    ]);
    fill(result, table("If so", [
      ["Figure", (line) => line.name, "short"], ["Now", ({ key, write }) => write(now[key])], ["Then", ({ key, write }) => write(then[key])],
    ], lines), note(notes.join(" "), " Nothing is stored."));
  };
  return html("details", {}, html("summary", {}, "What if"), form("What if", send,
    field(`A new loan, in millions of ${firm.currency}`, amount("loan")), firm.dd !== null && field("The share falls by, in %", amount("fall", { max: 99 })),
    submit("Work it out")), result);
}

function deskCards(firm) {
  const others = present([overrideForms(firm), firm.grade !== "defaulted" && whatIfForm(firm)]);
  const cards = present([me.role !== "viewer" && answerForm(firm), others.length > 0 && card(html("h2", {}, "Override and what-if"), others)]);
  return html("div", { class: `screen-only ${cards.length > 1 ? "pair" : ""}` }, cards);
}
