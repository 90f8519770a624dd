const BEHIND_S = 3; // The page asks for new states every 2 s.
const DRAW_EVERY_MS = 40;
const THROW = 30, SLIDE_TOP = 100;
const SUN = 3; // The drawn planetary set has a ring of twice the sun's teeth.

export default function ({ data, parentElement }) {
  const svg = parentElement.querySelector("svg");
  const all = (selector) => [...svg.querySelectorAll(selector)];
  for (const each of all("[data-kinds]")) each.style.display = each.dataset.kinds.includes(data.kind) ? "" : "none";
  for (const part of all("g[id]")) part.setAttribute("class", data.marks[part.id] ?? "");

  if (svg.player?.press !== data.press) svg.player = { press: data.press, at: -Infinity, flywheel: 0, ring: 0 };
  const { player } = svg, { frames, way } = data;
  const turning = all("[data-turns]"), saying = all("[data-says]");
  const [slide, rod, pin] = ["slide", "rod", "pin"].map((name) => svg.querySelector(`[data-moves="${name}"]`));
  const geared = data.kind === "planetary" ? SUN : 1;

  function draw(passed_s) {
    const frame = frames.findLast((each) => each.at <= player.at) ?? frames[0] ?? { crank: 0, turn: 0, run: null };
    const share = frame.step ? Math.min((player.at - frame.at) / frame.step, 1) : 0;
    const crank = (((frame.crank + share * frame.turn) % 360) + 360) % 360;
    const flywheel = frame.flywheel ?? 0;
    player.flywheel += geared * flywheel * passed_s;
    if (!frame.run && frame.step && frame.flywheel != null) {
      player.ring += (SUN / (SUN - 1)) * (frame.turn / frame.step - flywheel) * passed_s;
    }
    const angles = { crank, flywheel: player.flywheel, motor: 2 * player.flywheel, ring: player.ring };
    for (const each of turning) each.setAttribute("transform", `rotate(${angles[each.dataset.turns] % 360})`);

    const stroke = frame.taken ? crank : 0, index = Math.floor(stroke / 5), radians = (stroke * Math.PI) / 180;
    const y = SLIDE_TOP + 2 * THROW * (way[index] + (way[index + 1] - way[index]) * (stroke / 5 - index));
    const [pinX, pinY] = [THROW * Math.sin(radians), -THROW * Math.cos(radians)];
    slide.setAttribute("transform", `translate(0 ${y})`);
    rod.setAttribute("d", `M${pinX} ${pinY}L0 ${y + 3}`);
    pin.setAttribute("transform", `translate(${pinX} ${pinY})`);

    const words = frame.run === null ? {} : frame.run ? { clutch: "engaged", brake: "released" } : { clutch: "free", brake: "applied" };
    if (frame.run !== null) words.latch = frame.taken ? "in" : "out";
    if (frames.length) words.crank = `${Math.round(crank) % 360}°`;
    for (const each of saying) each.textContent = words[each.dataset.says] ?? "";
    const looks = { driven: frame.run, braked: frame.run === false, unseen: !frames.length, coasting: frame.flywheel == null };
    looks.latched = data.kind === "clutchless" && frame.taken;
    for (const [name, on] of Object.entries(looks)) svg.classList.toggle(name, Boolean(on));
  }

  const last = frames.at(-1)?.at ?? 0, still = matchMedia("(prefers-reduced-motion: reduce)").matches;
  if (still) player.at = last;
  else if (player.at > last || player.at < last - 2 * BEHIND_S) player.at = Math.max(last - BEHIND_S, frames[0]?.at ?? 0);
  let before = performance.now();
  clearInterval(player.timer);
  draw(0);
  player.timer = setInterval(() => {
    const now = performance.now(), passed_s = Math.min((now - before) / 1000, last - player.at);
    before = now;
    player.at = Math.min(player.at + passed_s, last);
    if (passed_s <= 0 || !svg.isConnected || svg.player !== player) clearInterval(player.timer);
    else draw(passed_s);
  }, DRAW_EVERY_MS);
}
