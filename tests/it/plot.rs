//! `swoop plan --plot`.

use crate::browser::Browser;
use crate::support::{Scratch, wait_for};

/// Waits until the page has `count` canvases, each with something in a strong colour or in ink.
pub fn wait_until_drawn(browser: &Browser, count: u64) {
    let script = "return [...document.querySelectorAll('canvas')].filter(canvas => {
        const { data } = canvas.getContext('2d').getImageData(60, 25, canvas.width - 75, canvas.height - 50);
        return data.some((alpha, i) => i % 4 == 3 && alpha > 150 && Math.min(data[i - 3], data[i - 1]) < 60);
    }).length";
    wait_for("the page to be drawn", || (browser.eval(script) == count).then_some(()));
}

const MISSION: &str = r#"
    budget = 6.0
    finish = [6, 0, 10]
    vehicles = [{ id = "uav1", link = "sim", start = [0, 0, 10] }]
    targets = [{ id = "<b>&near", position = [3, 1, 10], reward = 5 }, { id = "far", position = [0, 90, 10], reward = 9 }]"#;

fn plan_with_plot(name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("task.toml", MISSION);
    scratch.ok(&["plan", "task.toml", "-o", "plan.json", "--plot", name]);
    scratch
}

#[test]
fn an_svg_plot_has_every_knot_and_target_and_keeps_names_as_text() {
    let scratch = plan_with_plot("plan.SVG");
    let plan: serde_json::Value = serde_json::from_str(&scratch.read("plan.json")).unwrap();
    let text = scratch.read("plan.SVG");
    let svg = roxmltree::Document::parse(&text).unwrap();
    let count = |class| svg.descendants().filter(|node| node.attribute("class") == Some(class)).count();
    assert_eq!(count("knot"), plan["vehicles"][0]["steps"].as_array().unwrap().len() + 1);
    assert_eq!(count("missed"), 1);
    assert!(svg.descendants().any(|node| node.text() == Some("<b>&near")));
}

#[test]
fn an_html_plot_draws_itself() {
    let scratch = plan_with_plot("plan.html");
    let browser = Browser::start(1200, 900);
    browser.open(&format!("file://{}", scratch.path("plan.html").display()));
    browser.wait_for_text("header", "from 1 of 2 targets");
    wait_until_drawn(&browser, 4);
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
fn another_format_is_refused_before_planning() {
    let scratch = Scratch::new();
    scratch.write("task.toml", MISSION);
    let error = scratch.fails(2, &["plan", "task.toml", "-o", "plan.json", "--plot", "plan.png"]);
    assert!(error.contains("plan.svg or plan.html"), "{error}");
    assert!(!scratch.path("plan.json").exists() && !scratch.path("plan.png").exists());
}
