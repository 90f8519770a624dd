if (!window.presstwinPage) {
  window.presstwinPage = true;

  // A plain link would load all of Streamlit again. This makes it a step in the browser's history, which Streamlit follows.
  const follow = (href, fromTheTop) => {
    history.pushState({}, "", href);
    dispatchEvent(new PopStateEvent("popstate"));
    if (fromTheTop) document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
  };
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a.pt-link, a.pt-tab");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    follow(link.href, link.matches(".pt-link"));
  });

  // A zoom on a time axis becomes the page's period, so that the server sends finer data and "back" zooms out.
  // The charts hold the plant's local times, which are reckoned with here as if they were UTC.
  const MINUTE_MS = 60_000;
  const milliseconds = (local) => Date.parse(`${local.length > 10 ? local.replace(" ", "T") : `${local}T00:00`}Z`.replace(/T(\d\d)Z/, "T$1:00Z"));
  const zoom = (from_ms, to_ms) => {
    const url = new URL(location), minute = (ms) => new Date(ms).toISOString().slice(0, 16);
    url.searchParams.set("period", "Choose dates");
    url.searchParams.set("from", minute(from_ms));
    url.searchParams.set("to", minute(to_ms + MINUTE_MS - 1));
    follow(url);
  };
  const listen = ({ target }) => {
    const chart = target.closest?.(".js-plotly-plot");
    if (!chart?.on) return;
    chart.presstwin ??= {
      plotly_relayout: ({ "xaxis.range[0]": from, "xaxis.range[1]": to }) => {
        if (from && to && chart.layout.meta?.step_s !== undefined) zoom(milliseconds(from), milliseconds(to));
      },
      plotly_click: ({ points: [point] }) => {
        const { link, step_s } = chart.layout.meta ?? {};
        if (link) follow(link + point.customdata);
        else if (point.data.meta === "zooms") zoom(milliseconds(point.x) - 1000 * step_s, milliseconds(point.x) + 1000 * step_s);
      },
    };
    for (const [kind, handle] of Object.entries(chart.presstwin)) {
      chart.removeListener(kind, handle);
      chart.on(kind, handle);
    }
  };
  document.addEventListener("mousedown", listen, true);
  // A finger on a chart scrolls the page. Plotly gets a tap as the click that the browser makes of it.
  document.addEventListener("touchstart", (event) => event.target.closest(".js-plotly-plot") && event.stopPropagation(), true);

  // The browser keeps the name that was last typed, for a year.
  document.addEventListener("input", ({ target }) => {
    if (!target.closest('[class*="st-key-name-"]')) return;
    const name = encodeURIComponent(target.value.toWellFormed?.() ?? target.value);
    document.cookie = `presstwin_name=${name}; path=/; max-age=31536000; samesite=strict`;
  });

  // One box shows the meaning of the word under the pointer, the finger or the focus. No table can cut it off.
  const help = Object.assign(document.createElement("div"), { className: "pt-help", role: "tooltip", hidden: true });
  document.body.append(help);
  const explain = ({ target }) => {
    const term = target.closest?.("[data-help]");
    help.hidden = !term;
    if (!term) return;
    help.textContent = term.dataset.help;
    const box = term.getBoundingClientRect();
    const below = box.bottom + help.offsetHeight + 12 < innerHeight;
    help.style.left = `${Math.max(8, Math.min(box.left, innerWidth - help.offsetWidth - 8))}px`;
    help.style.top = `${below ? box.bottom + 6 : box.top - help.offsetHeight - 6}px`;
  };
  for (const kind of ["mouseover", "focusin", "click"]) document.addEventListener(kind, explain);
  document.addEventListener("wheel", () => (help.hidden = true), { passive: true });
  document.addEventListener("touchmove", () => (help.hidden = true), { passive: true });
  document.addEventListener("keydown", ({ key }) => key === "Escape" && (help.hidden = true));
}
