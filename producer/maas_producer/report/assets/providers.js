// The providers' loads.

const FIRST_PROVIDERS = 6;

function providerCard(schedule, provider) {
  const loadOf = (machine) => schedule.loads.get(machine.id) ?? { work: 0, setup: 0, idle: 0, utilisation: 0 };
  const meter = (value) => [percent(value), element("span", { class: "meter" }, element("i", { style: `width: ${clamp(value, 0, 100)}%` }))];
  const { work = 0, share = 0, revenue = null } = schedule.providers.get(provider) ?? {};
  const own = machinesOf.get(provider);
  const setups = own.some((machine) => loadOf(machine).setup);
  const columns = [
    { title: "Machine", cell: (machine) => machine.id },
    { title: "Work", number: true, cell: (machine) => hours(loadOf(machine).work) },
    setups && { title: "Set-up", number: true, cell: (machine) => hours(loadOf(machine).setup) },
    { title: "Enclosed idle", number: true, wide: setups, cell: (machine) => hours(loadOf(machine).idle) },
    { title: "Utilisation", number: true, cell: (machine) => meter(loadOf(machine).utilisation) },
  ];
  const list = element("div");
  showSome(list, own, (some) => sideways(provider, table(columns, some)));
  const useOf = (resource) => schedule.resourceLoads.get(resource.id) ?? { work: 0, peak: 0, utilisation: 0 };
  const others = element("div");
  if (resourcesAt.has(provider)) {
    showSome(others, resourcesAt.get(provider), (some) => sideways(`${provider}: people and tools`, table([
      { title: "People and tools", cell: (resource) => resource.id },
      { title: "In use", number: true, cell: (resource) => hours(useOf(resource).work) },
      { title: "Most at once", number: true, cell: (resource) => `${count(useOf(resource).peak)} of ${count(resource.units)}` },
      { title: "Utilisation", number: true, cell: (resource) => meter(useOf(resource).utilisation) },
    ], some)));
  }
  const summary = `${hours(work)}, ${percent(share)} of all work${revenue === null ? "" : `, for ${money(revenue)}`}`;
  return element("div", {}, element("h3", {}, provider), element("p", { class: "note" }, summary), list, others);
}

function showProviders(schedule) {
  byId("providers").hidden = !data.calendars || !schedule.providers.size;
  if (byId("providers").hidden) return;
  const cards = (some) => element("div", { class: "cards" }, some.map((provider) => providerCard(schedule, provider)));
  showSome(byId("loads"), providers, cards, FIRST_PROVIDERS);
}
