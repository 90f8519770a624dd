if (!window.presstwinPage) {
  window.presstwinPage = true;

  // A plain link would load all of Streamlit again. This makes it a step in the browser's history, which Streamlit follows.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a.pt-link, a.pt-tab");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    history.pushState({}, "", link.href);
    dispatchEvent(new PopStateEvent("popstate"));
    if (link.matches(".pt-link")) document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0);
  });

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
