// The visitor's page.
import { startViewer } from "./viewer.js";

startViewer();
