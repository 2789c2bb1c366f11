// A trace that is still loading would print as an empty box.
document.querySelector("#print").addEventListener("click", async () => {
  await Promise.allSettled([...document.images].map((image) => image.decode()));
  print();
});
