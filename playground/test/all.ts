// One process runs all the tests, so that they share one browser.
import "./running";
import "./stepping";
import "./editing";
