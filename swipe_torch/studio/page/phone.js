// The page that a phone opens. It only sends files.
import { byId, field } from "./dom.js";
import { sourcesOf, upload } from "./uploading.js";

field("files").addEventListener("change", async () => {
  const sources = sourcesOf([...(field("files").files ?? [])].map((file) => ({ file, folder: "" })), false);
  [field("files").value, byId("sent").textContent] = ["", ""];
  if (await upload(sources)) byId("sent").textContent = "Sent. Carry on in the studio, on your computer.";
});
