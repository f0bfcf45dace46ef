//! Design tokens: every colour and measure by its role, for light and dark, and the egui style made from them.

use std::sync::Arc;

use egui::{Color32, CornerRadius, FontData, FontFamily, FontId, Margin, Shadow, Stroke, TextStyle, Theme, vec2};

use crate::formats::TOOL_COLOURS;

/// Stands in for the sum of two inputs that are both off.
const LEAST_SHARE: f64 = 1e-9;
pub const GAP: f32 = 8.0;
pub const PADDING: i8 = 12;
pub const RADIUS: u8 = 6;
pub const ROW_HEIGHT: f32 = 26.0;

#[derive(Debug, PartialEq)]
pub struct Tokens {
    pub panel: Color32,
    /// Cards, menus and bars that float over the viewport.
    pub raised: Color32,
    pub control: Color32,
    pub control_hover: Color32,
    pub border: Color32,
    pub text: Color32,
    pub weak_text: Color32,
    pub accent: Color32,
    /// The accent where it must be read against a panel.
    pub accent_text: Color32,
    pub on_accent: Color32,
    pub selected: Color32,
    pub warning: Color32,
    pub error: Color32,
    pub success: Color32,
    pub shadow: Color32,
    pub viewport: Color32,
    pub bed: Color32,
    pub bed_shadow: Color32,
    pub grid: Color32,
    /// The body of an electronic component.
    pub component: Color32,
    /// X, Y and Z.
    pub axes: [Color32; 3],
}

const fn hex(rgb: u32) -> Color32 {
    Color32::from_rgb((rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8)
}

static DARK: Tokens = Tokens {
    panel: hex(0x1b1d22),
    raised: hex(0x23262d),
    control: hex(0x2d3139),
    control_hover: hex(0x3a3f49),
    border: hex(0x31353e),
    text: hex(0xe6e8ec),
    weak_text: hex(0x9aa1ad),
    accent: hex(0x4a6cf0),
    accent_text: hex(0x93aaff),
    on_accent: hex(0xffffff),
    selected: hex(0x2c3760),
    warning: hex(0xf2b84b),
    error: hex(0xff7a70),
    success: hex(0x52c78c),
    shadow: Color32::from_black_alpha(90),
    viewport: hex(0x111317),
    bed: hex(0x20232a),
    bed_shadow: hex(0x16181d),
    grid: hex(0x464c59),
    component: Color32::from_rgb(74, 80, 92),
    axes: [hex(0xf0645a), hex(0x6fcf6a), hex(0x5b9bff)],
};

static LIGHT: Tokens = Tokens {
    panel: hex(0xf8f9fb),
    raised: hex(0xffffff),
    control: hex(0xe9ebf0),
    control_hover: hex(0xdcdfe7),
    border: hex(0xdadde4),
    text: hex(0x1b1e25),
    weak_text: hex(0x5f6673),
    accent: hex(0x3d5fe0),
    accent_text: hex(0x2f4fd0),
    on_accent: hex(0xffffff),
    selected: hex(0xdce4ff),
    warning: hex(0x9a6200),
    error: hex(0xc9342b),
    success: hex(0x187f4b),
    shadow: Color32::from_black_alpha(32),
    viewport: hex(0xdfe2e9),
    bed: hex(0xf1f2f6),
    bed_shadow: hex(0xd6d9e1),
    grid: hex(0xa9afbd),
    component: Color32::from_rgb(74, 80, 92),
    axes: [hex(0xd8392e), hex(0x2c9a3a), hex(0x2468e0)],
};

/// Low to high, for speeds, widths and times. It rises in lightness, so it reads without hue.
const SCALE: [Color32; 5] = [hex(0x5b3fa8), hex(0x3670b8), hex(0x21a39a), hex(0x7ad151), hex(0xfde725)];

/// For things that differ in kind, such as the roles of beads.
pub const CATEGORIES: [Color32; 12] = [
    hex(0xf28e2b),
    hex(0xf6d55c),
    hex(0x4a7dff),
    hex(0xe8e8e8),
    hex(0xc0504d),
    hex(0x9b6bd3),
    hex(0xff6f91),
    hex(0x5bc0de),
    hex(0xffb3a7),
    hex(0x2fb39b),
    hex(0x8ccf5a),
    hex(0x9aa1ad),
];

/// What components are made of. They look the same in both themes.
pub struct Materials {
    pub epoxy: Color32,
    pub tin: Color32,
    pub ceramic: Color32,
    pub lens: Color32,
    pub sleeve: Color32,
}

pub const MATERIALS: Materials = Materials {
    epoxy: Color32::from_rgb(58, 58, 64),
    tin: Color32::from_rgb(196, 198, 200),
    ceramic: Color32::from_rgb(196, 160, 112),
    lens: Color32::from_rgb(214, 58, 48),
    sleeve: Color32::from_rgb(44, 78, 150),
};

pub fn tokens(ui: &egui::Ui) -> &'static Tokens {
    if ui.visuals().dark_mode { &DARK } else { &LIGHT }
}

pub fn tool_colour(tool: u32) -> Color32 {
    let [red, green, blue] = TOOL_COLOURS[tool as usize % TOOL_COLOURS.len()];
    Color32::from_rgb(red, green, blue)
}

/// The colour for a share from 0 to 1.
pub fn scale_colour(share: f32) -> Color32 {
    let place = share.clamp(0.0, 1.0) * (SCALE.len() - 1) as f32;
    let below = (place as usize).min(SCALE.len() - 2);
    SCALE[below].lerp_to_gamma(SCALE[below + 1], place - below as f32)
}

/// Dark or light, whichever can be read on `fill`.
pub fn text_on(fill: Color32) -> Color32 {
    if fill.intensity() > 0.45 { LIGHT.text } else { LIGHT.raised }
}

pub fn strong_font(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("strong".into()))
}

pub fn install(ctx: &egui::Context) {
    let mut fonts = egui::FontDefinitions::default();
    for (name, bytes) in [
        ("regular", &include_bytes!("../../assets/fonts/Inter-Regular.otf")[..]),
        ("strong", include_bytes!("../../assets/fonts/Inter-SemiBold.otf")),
        ("icons", lucide_icons::LUCIDE_FONT_BYTES),
    ] {
        fonts.font_data.insert(name.into(), Arc::new(FontData::from_static(bytes)));
    }
    let fallbacks = fonts.families[&FontFamily::Proportional].clone();
    for (family, first) in [(FontFamily::Proportional, "regular"), (strong_font(0.0).family, "strong")] {
        fonts.families.insert(family, [first.into(), "icons".into()].into_iter().chain(fallbacks.clone()).collect());
    }
    ctx.set_fonts(fonts);
    ctx.style_mut_of(Theme::Dark, |style| apply(&DARK, style));
    ctx.style_mut_of(Theme::Light, |style| apply(&LIGHT, style));
}

fn apply(tokens: &Tokens, style: &mut egui::Style) {
    style.text_styles.extend([
        (TextStyle::Small, FontId::proportional(11.5)),
        (TextStyle::Body, FontId::proportional(13.0)),
        (TextStyle::Button, FontId::proportional(13.0)),
        (TextStyle::Heading, strong_font(16.0)),
        (TextStyle::Monospace, FontId::monospace(12.0)),
    ]);
    style.interaction.selectable_labels = false;
    style.compact_menu_style = false;

    let spacing = &mut style.spacing;
    spacing.item_spacing = vec2(GAP, 5.0);
    spacing.button_padding = vec2(GAP, 4.0);
    spacing.interact_size = vec2(40.0, ROW_HEIGHT - 2.0);
    spacing.window_margin = Margin::same(PADDING + 4);
    spacing.menu_margin = Margin::same(6);
    spacing.tooltip_width = 320.0;
    spacing.combo_height = 620.0;
    spacing.icon_width = 16.0;
    spacing.slider_rail_height = 4.0;
    (spacing.scroll.bar_width, spacing.scroll.floating_width, spacing.scroll.bar_outer_margin) = (7.0, 3.0, 2.0);
    spacing.scroll.dormant_handle_opacity = 0.25;

    let visuals = &mut style.visuals;
    (visuals.panel_fill, visuals.window_fill, visuals.faint_bg_color) = (tokens.panel, tokens.raised, tokens.raised);
    (visuals.extreme_bg_color, visuals.text_edit_bg_color) = (tokens.viewport, Some(tokens.control));
    (visuals.warn_fg_color, visuals.error_fg_color) = (tokens.warning, tokens.error);
    (visuals.weak_text_color, visuals.hyperlink_color) = (Some(tokens.weak_text), tokens.accent_text);
    visuals.selection.bg_fill = tokens.selected;
    visuals.selection.stroke = Stroke::new(1.0, tokens.accent_text);
    visuals.window_stroke = Stroke::new(1.0, tokens.border);
    visuals.window_corner_radius = CornerRadius::same(2 * RADIUS);
    visuals.menu_corner_radius = CornerRadius::same(RADIUS + 2);
    visuals.popup_shadow = Shadow { offset: [0, 3], blur: 12, spread: 0, color: tokens.shadow };
    visuals.window_shadow = Shadow { offset: [0, 8], blur: 28, ..visuals.popup_shadow };
    visuals.handle_shape = egui::style::HandleShape::Circle;
    visuals.slider_trailing_fill = true;
    visuals.indent_has_left_vline = false;
    // A blinking cursor would keep an idle window drawing.
    visuals.text_cursor.blink = false;

    let widgets = &mut visuals.widgets;
    for (state, fill) in [
        (&mut widgets.noninteractive, tokens.panel),
        (&mut widgets.inactive, tokens.control),
        (&mut widgets.hovered, tokens.control_hover),
        (&mut widgets.active, tokens.control_hover),
        (&mut widgets.open, tokens.control_hover),
    ] {
        (state.bg_fill, state.weak_bg_fill, state.bg_stroke) = (fill, fill, Stroke::NONE);
        state.fg_stroke = Stroke::new(1.5, tokens.text);
        state.corner_radius = CornerRadius::same(RADIUS);
        state.expansion = 0.0;
    }
    widgets.noninteractive.bg_stroke = Stroke::new(1.0, tokens.border);
}

/// The colour of a mix. The first two inputs are the scale's ends, and the others have a colour each.
pub fn mix_colour(mix: glam::DVec4) -> Color32 {
    let (pair, of_pair) = ((mix.x + mix.y) as f32, scale_colour((mix.x / (mix.x + mix.y).max(LEAST_SHARE)) as f32));
    let others = CATEGORIES[6].lerp_to_gamma(CATEGORIES[9], (mix.w / (mix.z + mix.w).max(LEAST_SHARE)) as f32);
    others.lerp_to_gamma(of_pair, pair)
}
