// A click on a table's row chooses that row's key in the menu that the table names.
document.addEventListener("click", (event) => {
  const row = event.target.closest("[data-picks] tbody tr");
  if (!row) return;
  const { picks, keys } = row.closest("[data-picks]").dataset;
  const menu = document.getElementById(picks);
  const key = keys.split(" ")[row.sectionRowIndex];
  if (menu && [...menu.options].some((option) => option.value === key)) {
    menu.value = key;
    menu.dispatchEvent(new Event("change", { bubbles: true }));
    menu.scrollIntoView({ block: "nearest" });
  }
});
