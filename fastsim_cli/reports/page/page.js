"use strict";

// Users' text reaches the page only through `make` and `textContent`, so it can never be markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { words } = data;
const number = (value) => value.toLocaleString("en-US");
const counted = (size) => `${number(size)} ${size === 1 ? words.link : words.links}`;
const scoreOf = (member) => Object.values(member.scores)[0];
const lowestOf = (group) => scoreOf(group.members.at(-1));

// Characters left in view at each end of a folded passage.
const CONTEXT = 200;

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

function say(id, text) {
  byId(id).textContent = text;
  byId(id).hidden = !text;
}

function sized(element, share) {
  element.style.setProperty("--share", share);
  return element;
}

// Charts

function drawChart({ shape, title, note, bars }) {
  const peak = Math.max(1, ...bars.map((bar) => bar.value));
  const compact = new Intl.NumberFormat("en-US", { notation: "compact" });
  const tickEvery = Math.ceil((bars.length - 1) / 5) || 1;
  const items = bars.map(({ label, tick, value }, at) => {
    const bar = make("span", value ? "bar some" : "bar");
    const item = sized(make("div"), value / peak);
    item.setAttribute("role", "listitem");
    if (shape === "rows") {
      item.append(make("span", "", label), make("span", "", bar), make("span", "value", number(value)));
      return item;
    }
    item.title = item.ariaLabel = `${label}: ${number(value)}`;
    item.append(bar, make("span", value === peak ? "value peak" : "value", value ? compact.format(value) : ""));
    if ((bars.length - 1 - at) % tickEvery === 0) item.append(make("span", "tick", tick));
    return item;
  });
  const plot = make("div", shape, ...items);
  plot.setAttribute("role", "list");
  return make("div", "card chart", make("h2", "", title), make("p", "small", note), plot);
}

// Texts

// The nearest line end, or else space, so that a fold splits no word and no surrogate pair.
function breakNear(text, place) {
  for (const mark of ["\n", " "]) {
    const found = text.indexOf(mark, place - CONTEXT / 2);
    if (found >= 0 && found < place + CONTEXT / 2) return found + 1;
  }
  return text.codePointAt(place - 1) > 0xffff ? place + 1 : place;
}

function drawPassage([kind, text]) {
  if (kind === "gap" || kind === "absent") return make("span", kind, text);
  const plain = (part) => make(kind === "differs" ? "mark" : "span", "", part);
  if (kind === "plain" || text.length < 4 * CONTEXT) return plain(text);
  const [start, end] = [breakNear(text, CONTEXT), breakNear(text, text.length - CONTEXT)];
  const label = `Show ${number(end - start)} ${kind === "differs" ? "differing" : "shared"} characters`;
  const fold = make("button", "fold", label);
  fold.onclick = () => {
    fold.closest(".text").focus({ preventScroll: true });
    fold.replaceWith(plain(text.slice(start, end)));
  };
  return make("span", "", plain(text.slice(0, start)), fold, plain(text.slice(end)));
}

function drawSide(side, role, name, passages) {
  const text = make("div", `text ${side}`);
  for (const passage of passages ?? []) text.append(drawPassage(passage));
  text.tabIndex = 0;
  text.setAttribute("role", "region");
  text.ariaLabel = `${role}: ${name}`;
  return [make("h3", side, make("span", "role", role), make("span", "name", name)), text];
}

function showPair(group, member) {
  say("note", member.note);
  byId("texts").replaceChildren(
    ...drawSide("a", words.first, group.name, member.a),
    ...drawSide("b", words.second, member.name, member.b),
  );
  byId("legend").hidden = !byId("texts").querySelector("mark");
}

// Lists

// A list is one stop for Tab. The arrow keys move through it, and what has the focus is shown.
function fillList(list, items, draw, show, initial) {
  const options = items.map((item) => {
    const option = make("div", "", ...draw(item));
    option.setAttribute("role", "option");
    option.ariaSelected = false;
    option.tabIndex = -1;
    return option;
  });
  let current = initial;
  const choose = (at) => {
    Object.assign(options[current], { ariaSelected: false, tabIndex: -1 });
    Object.assign(options[at], { ariaSelected: true, tabIndex: 0 });
    current = at;
    show(items[at]);
  };
  options.forEach((option, at) => (option.onfocus = () => at === current || choose(at)));
  list.onkeydown = (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: Infinity, Home: -Infinity };
    if (!(event.key in step)) return;
    event.preventDefault();
    options[Math.max(0, Math.min(options.length - 1, current + step[event.key]))]?.focus();
  };
  list.replaceChildren(...options);
  if (!options.length) return;
  choose(initial);
  list.scrollTop = Math.max(0, options[initial].offsetTop - list.clientHeight / 2);
}

function drawMember(member) {
  const [score, ...others] = Object.values(member.scores);
  return [
    make("span", "name", member.name),
    make("span", "meter", sized(make("span", "bar"), score)),
    make("span", "score", score),
    ...others.map((other) => make("span", "small", other)),
  ];
}

function drawGroup(group) {
  const [best, worst] = [scoreOf(group.members[0]), lowestOf(group)];
  const scores = best === worst ? best : `${worst} to ${best}`;
  return [make("div", "name", group.name), make("div", "small", `${counted(group.size)} · ${scores}`)];
}

function showGroup(group, wanted) {
  const { members, size } = group;
  say("members-title", counted(size) + (members.length < size ? `, ${number(members.length)} listed` : ""));
  say("measure", Object.keys(members[0].scores).join(" · "));
  // Open the member that was searched for, or else one with something to see.
  const sought = (member) => wanted && member.name.toLowerCase().includes(wanted);
  const marked = (member) => member.a && scoreOf(member) < 1;
  const initial = [sought, marked].map((test) => members.findIndex(test)).find((at) => at >= 0) ?? 0;
  fillList(byId("members"), members, drawMember, (member) => showPair(group, member), initial);
}

// Searching

const ORDERS = {
  size: (a, b) => b.size - a.size,
  score: (a, b) => lowestOf(a) - lowestOf(b),
  input: () => 0,
};

function searchable(group) {
  const textOf = (side) =>
    (side ?? []).map(([kind, text]) => (kind === "gap" || kind === "absent" ? " " : text)).join("");
  const pieces = () => group.members.flatMap((member) => [member.name, textOf(member.a), textOf(member.b)]);
  return (group.searchable ??= [group.name, ...pieces()].join(" ").toLowerCase().replace(/\s+/g, " "));
}

function showGroups() {
  const wanted = byId("search").value.trim().toLowerCase().replace(/\s+/g, " ");
  const groups = data.groups.filter((group) => !wanted || searchable(group).includes(wanted));
  groups.sort(ORDERS[byId("order").value]);
  say("found", (wanted ? `${number(groups.length)} of ` : "") + number(data.groups.length));
  for (const id of ["members-heading", "members", "texts", "legend"]) byId(id).hidden = !groups.length;
  if (!groups.length) say("note", "No name or text on this page has that.");
  fillList(byId("groups"), groups, drawGroup, (group) => showGroup(group, wanted), 0);
}

function startBrowser() {
  say("groups-title", words.groups);
  byId("search").oninput = byId("order").onchange = showGroups;
  byId("search").onkeydown = (event) => {
    if (event.key !== "ArrowDown" && event.key !== "Enter") return;
    event.preventDefault();
    byId("groups").querySelector('[tabindex="0"]')?.focus();
  };
  document.onkeydown = (event) => {
    if (event.key !== "/" || event.target === byId("search")) return;
    event.preventDefault();
    byId("search").focus();
  };
  showGroups();
}

document.title = `${data.title} · fastsim`;
say("title", data.title);
say("lead", data.lead);
say("omitted", data.omitted);
for (const [value, label, note] of data.figures) {
  byId("figures").append(make("div", "card figure", make("strong", "", value), label, make("p", "small", note)));
}
byId("charts").append(...data.charts.map(drawChart));
if (data.pair) {
  for (const id of ["finder", "members-heading", "members"]) byId(id).hidden = true;
  byId("browser").classList.add("alone");
  showPair(data.pair, data.pair.members[0]);
} else if (data.groups.length) {
  startBrowser();
} else {
  byId("browser").hidden = true;
  say("nothing", `No ${words.links} were found. A lower --threshold or a smaller --width finds looser ones.`);
}
