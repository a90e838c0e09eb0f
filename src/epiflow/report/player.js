// Plays each animation in place of its still image. The two halves of a frame get a canvas each,
// so that they can stand one below the other on a narrow screen.
async function start(player) {
  const layers = [...player.querySelectorAll(".layers img")];
  await Promise.all(layers.map((layer) => layer.decode().catch(() => {})));
  const halves = [...player.querySelectorAll("canvas")];
  const [button, slider, clock] = ["button", "input", "output"].map((x) => player.querySelector(x));
  const width = layers[0].naturalWidth / 2;
  for (const half of halves) Object.assign(half, { width, height: layers[0].naturalHeight });
  let shown = -1, timer = null, untouched = true;

  function show(frame) {
    for (const layer of layers.slice(frame > shown ? shown + 1 : 0, frame + 1)) {
      halves.forEach((half, k) => half.getContext("2d").drawImage(layer, -k * width, 0));
    }
    slider.value = shown = frame;
    clock.textContent = slider.ariaValueText = `time ${layers[frame].dataset.time}`;
  }

  function pause() {
    clearInterval(timer);
    [timer, untouched, button.textContent] = [null, false, "Play"];
  }

  function play() {
    if (untouched || shown === layers.length - 1) show(0);
    const step = () => (shown < layers.length - 1 ? show(shown + 1) : pause());
    [timer, button.textContent] = [setInterval(step, player.dataset.milliseconds), "Pause"];
  }

  button.addEventListener("click", () => (timer === null ? play() : pause()));
  slider.addEventListener("input", () => { pause(); show(slider.valueAsNumber); });
  show(Number(slider.defaultValue));
  player.hidden = false;
  player.closest("figure").classList.add("playing");
}

document.querySelectorAll(".player").forEach(start);
