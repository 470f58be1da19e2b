// Sliders report while they move, not only once they stop.
Shiny.inputBindings.bindingNames["shiny.sliderInput"].binding.getRatePolicy = () => ({
  policy: "throttle",
  delay: 100,
});

Shiny.addCustomMessageHandler("problems", (problems) => {
  for (const control of document.querySelectorAll("[data-key]")) {
    control.querySelector(".problem").textContent = problems[control.dataset.key] ?? "";
  }
});
