// The desk's own page, and how it talks to its server.

let studiesAsked = false;

// With `body` it is a POST. A failure has the server's words.
async function ask(path, query, body) {
  const posted = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(`${path}?${new URLSearchParams(query)}`, posted).catch(() => {
    throw new Error("The desk cannot be reached. Try again in a moment.");
  });
  const text = await reply.text();
  if (reply.ok) return text;
  // A page must not mix two publications, so it starts again with the new one.
  if (reply.status === 409) reloadSaying("New figures have been published, and are shown now.");
  if (reply.status === 401) throw new Error("You are signed out. Load the page again to sign in.");
  throw new Error(text.startsWith("{") ? JSON.parse(text).detail : `The desk answered with the error ${reply.status}.`);
}

function reloadSaying(words) {
  sessionStorage.setItem("done", words);
  location.reload();
}

async function fetchStudies() {
  if (studiesAsked) return;
  studiesAsked = true;
  fill(byId("study-cards"), note("Fetching the studies…"));
  try {
    // The server's template has escaped all text.
    byId("study-cards").innerHTML = await ask("/desk/studies");
  } catch (error) {
    studiesAsked = false;
    fill(byId("study-cards"), html("p", { class: "notice alarm" }, error.message));
  }
}

function showWaiting() {
  const takers = (firm) => (firm.handed_to ? [firm.handed_to] : firm.officers).filter((officer) => me.officers.includes(officer));
  const waiting = firms.filter((firm) => firm.waiting).sort((a, b) => severityOrder(a) - severityOrder(b) || byExposure(a, b));
  const mine = waiting.filter((firm) => takers(firm).includes(me.email));
  const escalated = waiting.filter((firm) => !mine.includes(firm) && firm.escalated_to?.includes(me.email));
  const nobodys = waiting.filter((firm) => me.role !== "viewer" && !takers(firm).length && !escalated.includes(firm));
  const followed = firms.filter((firm) => firm.follow_up_by === me.email).sort((a, b) => a.follow_up_on - b.follow_up_on);
  const due = followed.filter((firm) => firm.follow_up_on <= me.today);
  const proposed = overrides.filter((row) => row.state === "proposed" && firmByKey.has(row.firm_key));
  const toApprove = proposed.filter((row) => me.role === "approver" && row.proposed_by !== me.email);

  const line = (firm, words) => [[firmLink(firm), small(standingOf(firm))], words, hasExposure && lent(firm.exposure)];
  const alertLine = (firm) => line(firm, [
    inDefault(firm) ? `Defaulted: ${defaultKinds(firm)}` : firm.alerts.map((alert) => `${happened(alert)}, ${date(alert.date)}`).join("; "),
    small(present([firm.edf !== null && !inDefault(firm) && `EDF ${chance(firm.edf)}`, firm.dd !== null && `DD ${fixed(firm.dd)}`,
      firm.handed_by && `handed over by ${firm.handed_by}`, !mine.includes(firm) && firm.officers]).join(" · ")),
  ]);
  const followLine = (firm) => line(firm, `Follow up on ${date(firm.follow_up_on)}`);
  const overrideLine = (row) => line(firmByKey.get(row.firm_key), [`Grade ${row.grade} until ${date(row.until)}`, small(`${row.proposed_by}: ${row.reason}`)]);
  const part = (title, rows, write) => rows.length > 0 && card(html("h2", {}, `${title} (${whole(rows.length)})`), unfolding(rows.map(write), 15));

  const count = mine.length + escalated.length + due.length + toApprove.length;
  const others = waiting.length - mine.length - escalated.length - nobodys.length;
  const none = nobodys.length ? "Nothing is addressed to you, but some alerts have no officer" : "Nothing waits for you";
  fill(byId("waiting"),
    html("h1", { tabindex: -1 }, count ? `${counted(count, "thing")} ${count === 1 ? "waits" : "wait"} for you` : none),
    html("p", { class: "lead" }, me.role === "viewer" && "As a viewer you can read everything, and change nothing. ",
      others > 0 && `${counted(others, "firm")} ${others === 1 ? "waits" : "wait"} for other people. `,
      html("a", { href: "#watchlist" }, "See the whole watch list")),
    part("Alerts to answer", mine, alertLine), part("Escalated to you", escalated, alertLine),
    part("Follow-ups that are due", due, followLine), part("Overrides to decide on", toApprove, overrideLine),
    part("Alerts with no officer on the desk", nobodys, alertLine),
    part("Your later follow-ups", followed.slice(due.length), followLine),
    part("Your overrides that wait for an approver", proposed.filter((row) => row.proposed_by === me.email), overrideLine));
}

function startDesk() {
  byId("me").textContent = `${me.email}, ${me.role}`;
  showWaiting();
  const done = sessionStorage.getItem("done");
  sessionStorage.removeItem("done");
  fill(byId("done"), done).hidden = !done;
  addEventListener("hashchange", () => (byId("done").hidden = true));
}
