// The address picks the page, so Back, bookmarks and links to a firm all work.

const TITLE = document.title;
let openPage = null;
let leftListAt = { top: 0, link: null };

function askedFirm() {
  try {
    return firmById.get(decodeURIComponent(location.hash.slice("#firm/".length)));
  } catch {
    return undefined;
  }
}

async function route() {
  const address = location.hash;
  const pages = [...document.querySelectorAll(".page")];
  const [name, query = ""] = address.slice(1).split(/\?(.*)/);
  let page = pages.find(({ id }) => id !== "firm" && name === id) ?? byId(me ? "waiting" : "watchlist");
  let firm;
  if (address.startsWith("#firm/")) {
    firm = askedFirm();
    const lacking = (text) => html("h1", { tabindex: -1 }, text);
    const details = firm && await detailsOf(firm).catch((error) => ({ fault: error.message }));
    if (location.hash !== address) return;
    const none = me ? "The watch list has no such firm" : "This report has no such firm";
    page = fill(byId("firm"), !firm || details.fault ? lacking(details?.fault ?? none) : firmPage(firm, details));
  }
  if (page.id === "watchlist") followAddress(query);
  if (page.id === "studies" && me) fetchStudies();
  const before = openPage;
  if (before === page && page.id === "watchlist") return;
  if (before?.id === "watchlist") leftListAt = { top: scrollY, link: document.activeElement };
  openPage = page;
  for (const other of pages) other.hidden = other !== page;
  for (const link of document.querySelectorAll(".masthead nav a")) {
    link.setAttribute("aria-current", link.hash === `#${page.id}` ? "page" : "false");
  }
  document.title = firm ? `${firm.name} · ${TITLE}` : TITLE;
  drawAll();
  const returning = page.id === "watchlist" && before?.id === "firm" && page.contains(leftListAt.link);
  if (before) (returning ? leftListAt.link : page.querySelector("h1")).focus({ preventScroll: true });
  scrollTo(0, returning ? leftListAt.top : 0);
}

function drawForPaper(paper) {
  printing = paper;
  drawAll();
}

history.scrollRestoration = "manual";
startWatchlist();
startYears();
startCrises();
if (me) startDesk();
byId("skip").addEventListener("click", (event) => {
  event.preventDefault();
  openPage.querySelector("h1").focus();
});
addEventListener("hashchange", route);
// Coming back to the page, a browser may have put old values into the filters.
addEventListener("pageshow", () => openPage?.id === "watchlist" && route());
addEventListener("resize", drawAll);
addEventListener("beforeprint", () => drawForPaper(true));
addEventListener("afterprint", () => drawForPaper(false));
route();
