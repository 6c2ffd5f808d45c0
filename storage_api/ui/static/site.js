// Keeps each job's progress fresh, and reloads the page when the job's status changes.
for (const box of document.querySelectorAll("[data-watch]")) {
  let pause = 250;
  const look = async () => {
    try {
      const response = await fetch(box.dataset.watch);
      if (response.redirected) return location.reload();
      if (response.ok) {
        const fresh = new DOMParser().parseFromString(await response.text(), "text/html").body;
        if (fresh.querySelector("[data-status]").dataset.status !== box.dataset.status) {
          return location.reload();
        }
        box.replaceChildren(...fresh.childNodes);
      }
    } catch {
      // The server may be restarting. The job outlives that, so keep looking.
    }
    pause = Math.min(pause * 1.5, 2000);
    setTimeout(look, pause);
  };
  setTimeout(look, pause);
}

// Fetches each preview as it nears the screen. Until then, or if that fails, its link leads to it.
const nearing = new IntersectionObserver((sightings) => {
  for (const { target: box } of sightings.filter((sighting) => sighting.isIntersecting)) {
    nearing.unobserve(box);
    box.setAttribute("aria-busy", "true");
    fetch(box.querySelector("a").href)
      .then((response) => response.text())
      .then((text) => new DOMParser().parseFromString(text, "text/html").querySelector("[data-content]"))
      .then((content) => content && box.replaceChildren(...content.childNodes))
      .catch(() => {})
      .finally(() => box.removeAttribute("aria-busy"));
  }
}, { rootMargin: "800px" });
for (const box of document.querySelectorAll("[data-fetch]")) nearing.observe(box);

// A suggested destination ends in the version's name, so it follows the choice of version.
const version = document.querySelector("select#version");
const destination = document.querySelector("#destination");
if (version && destination) {
  let last = version.value;
  version.addEventListener("change", () => {
    if (destination.value.endsWith(`-${last}`)) {
      destination.value = destination.value.slice(0, -last.length) + version.value;
    }
    last = version.value;
  });
}
