//! Plots.

use crate::browser::Browser;
use crate::support::wait_for;

/// Waits until the page has `count` canvases, each with something in a strong colour or in ink.
pub fn wait_until_drawn(browser: &Browser, count: u64) {
    let script = "return [...document.querySelectorAll('canvas')].filter(canvas => {
        const { data } = canvas.getContext('2d').getImageData(60, 25, canvas.width - 75, canvas.height - 50);
        return data.some((alpha, i) => i % 4 == 3 && alpha > 150 && Math.min(data[i - 3], data[i - 1]) < 60);
    }).length";
    wait_for("the page to be drawn", || (browser.eval(script) == count).then_some(()));
}
