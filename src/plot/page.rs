//! One HTML file with its style, scripts and data inside.

use serde_json::Value;

const STYLE: &str = include_str!("../../web/page.css");
/// Each comes after those that it imports.
const SHARED: [&str; 5] = [
    include_str!("../../web/draw.js"),
    include_str!("../../web/marks.js"),
    include_str!("../../web/mapview.js"),
    include_str!("../../web/chart.js"),
    include_str!("../../web/page.js"),
];

/// `scripts` build the page from `data`. Users' text is only ever in `data`. It can fetch nothing but images from
/// `tile_server`.
pub fn page(scripts: &[&str], data: &Value, tile_server: Option<&str>) -> String {
    let images = tile_server.map_or("data:".into(), |server| format!("data: {server}"));
    // A file cannot import from its neighbours, so the modules become one.
    let lines = SHARED.iter().chain(scripts).flat_map(|script| script.lines());
    let script = lines.filter(|line| !line.starts_with("import ")).collect::<Vec<_>>().join("\n");
    // Without a `<`, nothing in the data can end its element.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src {images}">
<title>swoop</title>
<style>
{STYLE}</style>
<body>
<noscript>This page draws itself with JavaScript.</noscript>
<script type="application/json" id="data">{data}</script>
<script type="module">
{script}
</script>
</body>
</html>
"#
    )
}
