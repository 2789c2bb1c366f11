import { colours, onThemeChange } from "./page.js";
import { plotCourse } from "./plots/course.js";

const course = JSON.parse(document.querySelector("#course")?.textContent ?? "");
plotCourse(course, colours());
onThemeChange(() => plotCourse(course, colours()));
