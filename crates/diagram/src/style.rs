//! The colours of diagrams, in light and dark, and the style sheet that uses them.

const RULES: &str = include_str!("diagram.css");

/// The name of each colour, in light and in dark.
const PALETTE: [(&str, &str, &str); 22] = [
    ("paper", "#ffffff", "#171b22"),
    ("ground", "#f6f7f9", "#101319"),
    ("ink", "#1b2330", "#e4e8ef"),
    ("muted", "#5c6778", "#9aa5b5"),
    ("line", "#b9c1cd", "#465061"),
    ("rule", "#e1e5eb", "#2a303b"),
    ("accent", "#1f5fd6", "#79aaff"),
    ("accent-wash", "#e6eefc", "#1c2c49"),
    ("fault", "#d21f35", "#ff6b7a"),
    ("fault-wash", "#fdebed", "#3d1b21"),
    ("input-wash", "#e2f4e6", "#193324"),
    ("output-wash", "#fdeede", "#3a2918"),
    ("entity-wash", "#f1ebfb", "#2a2340"),
    ("assembly-wash", "#e9edf3", "#262d39"),
    ("power", "#5c6778", "#9aa5b5"),
    ("electrical", "#1f6fd0", "#62a8f5"),
    ("rotational", "#13866b", "#41c4a2"),
    ("translational", "#678415", "#a6c94a"),
    ("thermal", "#d46a0a", "#f5a04c"),
    ("hydraulic", "#0b8ba6", "#4cc6e0"),
    ("planar", "#8a4fc7", "#bd92ef"),
    ("signal", "#3a4454", "#c2cad6"),
];

/// For a page, whose `color-scheme` chooses between light and dark. Its own rules may use the colours too.
pub fn page_style() -> String {
    let colours = PALETTE.map(|(name, light, dark)| format!("--{name}:light-dark({light},{dark});"));
    format!(":root{{{}}}\n{RULES}", colours.concat())
}

/// For a file. The colours are written out, since few editors of SVG know variables.
pub fn file_style() -> String {
    let with = |rules: String, dark_scheme: bool| {
        let write = |rules: String, (name, light, dark)| {
            rules.replace(&format!("var(--{name})"), if dark_scheme { dark } else { light })
        };
        PALETTE.into_iter().fold(rules, write)
    };
    format!("{}@media (prefers-color-scheme: dark) {{\n{}}}\n", with(RULES.into(), false), with(RULES.into(), true))
}
