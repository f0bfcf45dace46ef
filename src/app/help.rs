//! What each action does, for its tooltip and for the palette's search.

use super::action::{Action, GcodeEdit, Handles, Workspace};
use crate::project::Shaping;
use crate::shapes::Operation;

impl Action {
    pub fn help(self) -> &'static str {
        match self {
            Self::New => "Starts an empty project for the same machine",
            Self::Open => "Opens a project, a model, a drawing, a script, a netlist or G-code",
            Self::OpenExample => "Opens a medallion of two colours",
            Self::StartPage => "Shows the gallery of examples and the recent files",
            Self::Palette => "Finds any command by its name",
            Self::SetUpMachine => "Makes a machine preset from what the printer reports",
            Self::Import => "Adds STL, OBJ, 3MF or AMF meshes to this project",
            Self::ImportProfile => "Takes the machine, materials and settings from an .ini file",
            Self::ImportNetlist => {
                "Adds a circuit from a KiCad board, or from a KiCad, DipTrace, Protel, Tango or SPICE netlist"
            }
            Self::ChoosePackages => {
                "Its KiCad footprints and STL bodies go before KiCad's libraries and the built-in packages"
            }
            Self::ChoosePatternDrawing => "Takes the figure from an SVG or DXF file",
            Self::PlaceAndRoute => "Places the loose components and joins every net with traces",
            Self::ExportAssemblySheet => "Writes what goes where at each pause, as a page to print",
            Self::ExportPartsList => "Writes the components as a CSV table",
            Self::Save => "Writes the project, with its meshes and its machine, to one file",
            Self::SaveAs => "Writes the project under another name",
            Self::ExportGcode => "Writes the sliced job to a file",
            Self::ExportMeshes => "Writes the parts as 3MF, AMF, one STL a tool, or contours",
            Self::QueueGcode => "Adds jobs to the printer's queue",
            Self::Quit => "Closes the window, after asking about unsaved work",
            Self::Undo => "Takes back the last change",
            Self::Redo => "Makes an undone change again",
            Self::SelectAll => "Selects every part",
            Self::SelectNone => "Clears the selection",
            Self::Duplicate => "Copies the selected parts to a free spot",
            Self::Delete => "Removes what is selected",
            Self::Group => "Makes the selected parts move as one",
            Self::Ungroup => "Lets the parts of a group move on their own",
            Self::DropToBed => "Lowers or lifts the selection until it stands on the bed",
            Self::Centre => "Moves the selection to the middle of the bed",
            Self::Arrange => "Spreads the objects over the bed so that none overlap",
            Self::Shape(Shaping::Combine(Operation::Union)) => "Joins the selected parts into one solid",
            Self::Shape(Shaping::Combine(Operation::Difference)) => "Subtracts the other selected parts from the first",
            Self::Shape(Shaping::Combine(Operation::Intersection)) => "Keeps what the selected parts have in common",
            Self::Shape(Shaping::LinearArray) => "Repeats the selection along a line",
            Self::Shape(Shaping::CircularArray) => "Repeats the selection around a circle",
            Self::Shape(Shaping::SplitIntoShells) => "Makes a part of each separate piece of a mesh",
            Self::Shape(Shaping::TakeApart) => "Gives back the parts from which a solid was made",
            Self::Shape(_) | Self::Cut => "Splits the selection in two at a plane",
            Self::Measure => "Shows the distance between two points that you click",
            Self::ImportDrawing => "Makes a solid from a drawing's outlines",
            Self::NewScript => "Adds a part whose layers a script draws",
            Self::EditScript => "Opens the script of a part in the editor",
            Self::EditMachine => "Changes the frame, the firmware, the tools and their materials",
            Self::Use(Handles::Move) => "Shows arrows that move the selection",
            Self::Use(Handles::Rotate) => "Shows rings that turn the selection",
            Self::Use(Handles::Scale) => "Shows handles that resize the selection",
            Self::Use(Handles::LayFlat) => "Puts the face that you click on the bed",
            Self::Use(Handles::Tilt) => "Prints a part off-axis, in sloped layers",
            Self::Use(Handles::Pattern) => "Drapes a figure over a part, to be printed conformally",
            Self::Section => "Cuts the view open to show the inside",
            Self::Frame => "Brings the selection, or everything, into view",
            Self::FrameBed => "Brings the whole bed into view",
            Self::Look(_) => "Turns the camera",
            Self::Go(Workspace::Design) => "Parts, their tools and their settings",
            Self::Go(Workspace::Circuit) => "Components, nets and traces",
            Self::Go(Workspace::Preview) => "The sliced job, layer by layer",
            Self::Go(Workspace::Print) => "The printer and its jobs",
            Self::Slice => "Makes the job from the design, and checks it",
            Self::CancelSlice => "Cancels the slicing or routing that is under way",
            Self::Problems => "Lists the errors and warnings",
            Self::Timeline => "Shows the tools, pauses and events by layer",
            Self::Shortcuts => "Lists the shortcuts",
            Self::Calibrate => "Prints tests for tool offsets, flow, steps and heaters, and applies what they show",
            Self::OpenPhoto => "Measures the offsets in a photo of the printed rings",
            Self::EditGcode(GcodeEdit::Retarget) => "Adapts another slicer's job to this machine",
            Self::EditGcode(GcodeEdit::Splice) => "Joins jobs by height or by region",
            Self::AddGcode => "Adds a file to those that are edited",
        }
    }
}
