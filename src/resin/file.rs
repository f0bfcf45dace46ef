//! A resin job as a file: a zip of masks with a manifest and the G-code, or the `.sl1` that other printers take.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use glam::UVec2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipArchive, ZipWriter};

use super::{Layer, ResinError, Stack};
use crate::files::{self, AtomicFile};
use crate::progress::Progress;

const FORMAT: u32 = 1;
const MANIFEST: &str = "manifest.json";
const GCODE: &str = "job.gcode";
/// The name that an `.sl1` gives its masks.
const SL1_STEM: &str = "job";
const BATCH_MASKS: usize = 64;
const MOST_ENTRY_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Zip,
    Sl1,
}

impl Format {
    pub fn of(path: &Path) -> Option<Self> {
        match crate::formats::extension(path).as_str() {
            "zip" => Some(Self::Zip),
            "sl1" => Some(Self::Sl1),
            _ => None,
        }
    }

    fn mask_name(self, layer: usize) -> String {
        match self {
            Self::Zip => format!("{:05}.png", layer + 1),
            Self::Sl1 => format!("{SL1_STEM}{layer:05}.png"),
        }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Manifest {
    format: u32,
    machine: String,
    width_px: u32,
    height_px: u32,
    pixel_mm: f64,
    mirror_x: bool,
    mirror_y: bool,
    layer_height_mm: f64,
    time_s: f64,
    volume_mm3: f64,
    layers: Vec<ListedLayer>,
}

#[derive(Debug, Serialize, Deserialize)]
struct ListedLayer {
    file: String,
    z_mm: f64,
    exposure_s: f64,
}

impl Stack {
    /// Returns the file, which replaces any old one once it is committed.
    pub fn write(&self, path: &Path, format: Format, progress: &Progress) -> Result<AtomicFile, ResinError> {
        let _span = tracing::debug_span!("masks").entered();
        let texts = match format {
            Format::Zip => [
                (MANIFEST, serde_json::to_string_pretty(&self.manifest()).map_err(io::Error::from)?),
                (GCODE, self.gcode.to_string()),
            ],
            Format::Sl1 => [("config.ini", self.sl1_job()?), ("prusaslicer.ini", self.sl1_printer())],
        };
        let options = SimpleFileOptions::default().compression_level(Some(1)).last_modified_time(DateTime::default());
        let mut zip = ZipWriter::new(AtomicFile::create(path)?);
        let mut add = |name: &str, bytes: &[u8]| {
            zip.start_file(name, options).map_err(io::Error::from).and_then(|()| zip.write_all(bytes))
        };
        texts.iter().try_for_each(|(name, text)| add(name, text.as_bytes()))?;
        progress.begin("Writing masks", self.layers.len());
        for batch in Vec::from_iter(0..self.layers.len()).chunks(BATCH_MASKS) {
            let encode = |layer: &usize| Ok::<_, ResinError>(progress.tick().map(|()| self.mask(*layer))?.to_png()?);
            let images: Vec<Vec<u8>> = batch.par_iter().map(encode).collect::<Result<_, _>>()?;
            batch.iter().zip(images).try_for_each(|(layer, image)| add(&format.mask_name(*layer), &image))?;
        }
        Ok(zip.finish().map_err(io::Error::from)?)
    }

    fn manifest(&self) -> Manifest {
        let listed = |(index, layer): (usize, &Layer)| ListedLayer {
            file: Format::Zip.mask_name(index),
            z_mm: layer.z_mm,
            exposure_s: layer.exposure_s,
        };
        Manifest {
            format: FORMAT,
            machine: self.machine_name.clone(),
            width_px: self.optics.size_px.x,
            height_px: self.optics.size_px.y,
            pixel_mm: self.optics.pixel_mm,
            mirror_x: self.optics.mirrors[0],
            mirror_y: self.optics.mirrors[1],
            layer_height_mm: self.settings.layer_height_mm,
            time_s: self.time_s,
            volume_mm3: self.volume_mm3(),
            layers: self.layers.iter().enumerate().map(listed).collect(),
        }
    }

    fn sl1_job(&self) -> Result<String, ResinError> {
        let job = &self.settings;
        let later = self.layers.get(job.attachment_layers as usize..).unwrap_or_default();
        let exposure_s = later.first().map_or(job.exposure_s, |layer| layer.exposure_s);
        if later.iter().any(|layer| layer.exposure_s != exposure_s) {
            return Err(ResinError::Exposures);
        }
        Ok(ini([
            ("action", "print".into()),
            ("expTime", exposure_s.to_string()),
            ("expTimeFirst", job.attachment_exposure_s.to_string()),
            ("expUserProfile", "0".into()),
            // A real time would make equal jobs differ.
            ("fileCreationTimestamp", "1980-01-01 at 00:00:00 UTC".into()),
            ("hollow", u8::from(job.hollow).to_string()),
            ("jobDir", SL1_STEM.into()),
            ("layerHeight", job.layer_height_mm.to_string()),
            ("materialName", self.material_name.clone()),
            ("numFade", job.attachment_layers.to_string()),
            ("numFast", self.layers.len().to_string()),
            ("numSlow", "0".into()),
            ("printProfile", format!("{} mm", job.layer_height_mm)),
            ("printTime", format!("{:.0}", self.time_s)),
            ("printerModel", "SL1".into()),
            ("printerProfile", self.machine_name.clone()),
            ("printerVariant", "default".into()),
            ("prusaSlicerVersion", format!("Inlay-{}", env!("CARGO_PKG_VERSION"))),
            ("usedMaterial", format!("{:.6}", self.volume_mm3() / 1000.0)),
        ]))
    }

    /// What a reader needs to turn the masks back into a part.
    fn sl1_printer(&self) -> String {
        let (job, optics) = (&self.settings, &self.optics);
        let [width, height] =
            optics.size_px.to_array().map(|pixels| (f64::from(pixels) * optics.pixel_mm * 1e5).round() / 1e5);
        ini([
            ("bed_shape", format!("0x0,{width}x0,{width}x{height},0x{height}")),
            ("display_height", height.to_string()),
            ("display_mirror_x", u8::from(optics.mirrors[0]).to_string()),
            ("display_mirror_y", u8::from(optics.mirrors[1]).to_string()),
            ("display_orientation", "landscape".into()),
            ("display_pixels_x", optics.size_px.x.to_string()),
            ("display_pixels_y", optics.size_px.y.to_string()),
            ("display_width", width.to_string()),
            ("exposure_time", job.exposure_s.to_string()),
            ("faded_layers", job.attachment_layers.to_string()),
            ("gamma_correction", u8::from(job.anti_aliasing).to_string()),
            ("initial_exposure_time", job.attachment_exposure_s.to_string()),
            ("initial_layer_height", job.layer_height_mm.to_string()),
            ("layer_height", job.layer_height_mm.to_string()),
            ("printer_technology", "SLA".into()),
        ])
    }
}

fn ini<const N: usize>(values: [(&str, String); N]) -> String {
    values.iter().map(|(key, value)| format!("{key} = {}\n", value.replace(char::is_control, " "))).collect()
}

/// Where a running job gets each mask, just before it is needed.
#[derive(Debug)]
pub enum Masks {
    Made(Arc<Stack>),
    Stored {
        zip: Mutex<ZipArchive<File>>,
        names: Vec<String>,
        size_px: UVec2,
        path: PathBuf,
        /// Tells these masks from any others.
        checksum: u32,
    },
}

impl Masks {
    /// With the job's G-code.
    pub fn open(path: &Path) -> io::Result<(Self, String)> {
        let mut zip = ZipArchive::new(File::open(path)?)
            .map_err(|cause| io::Error::other(format!("it is cut short, or no zip archive ({cause})")))?;
        if zip.index_for_name(MANIFEST).is_none() {
            return Err(io::Error::other(match zip.index_for_name("config.ini") {
                Some(_) => "an .sl1 is for a printer that reads it from a stick; slice to a .zip to print from here",
                None => "it is an archive, and neither G-code nor a resin job",
            }));
        }
        let manifest: Manifest = serde_json::from_str(&files::decode_text(&read(&mut zip, MANIFEST)?))?;
        if !(1..=FORMAT).contains(&manifest.format) {
            return Err(io::Error::other(format!("it has format {}, and this Inlay reads {FORMAT}", manifest.format)));
        }
        let names = Vec::from_iter(manifest.layers.into_iter().map(|layer| layer.file));
        if let Some(absent) = names.iter().find(|name| zip.index_for_name(name).is_none()) {
            return Err(io::Error::other(format!("its mask {absent:?} is missing")));
        }
        let gcode = files::decode_text(&read(&mut zip, GCODE)?).into_owned();
        let mut checksum = 0_u32;
        for index in 0..zip.len() {
            checksum = checksum.wrapping_mul(31) ^ zip.by_index_raw(index)?.crc32();
        }
        let (size_px, path) = (UVec2::new(manifest.width_px, manifest.height_px), std::path::absolute(path)?);
        Ok((Self::Stored { zip: zip.into(), names, size_px, path, checksum }, gcode))
    }

    pub fn count(&self) -> usize {
        match self {
            Self::Made(stack) => stack.layers.len(),
            Self::Stored { names, .. } => names.len(),
        }
    }

    pub fn size_px(&self) -> UVec2 {
        match self {
            Self::Made(stack) => stack.optics.size_px,
            Self::Stored { size_px, .. } => *size_px,
        }
    }

    /// `layer` must be below [`Masks::count`].
    pub fn png(&self, layer: usize) -> io::Result<Vec<u8>> {
        match self {
            Self::Made(stack) => stack.mask(layer).to_png(),
            Self::Stored { zip, names, .. } => {
                read(&mut zip.lock().unwrap_or_else(PoisonError::into_inner), &names[layer])
            }
        }
    }
}

fn read(zip: &mut ZipArchive<File>, name: &str) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let entry = zip.by_name(name).map_err(|cause| io::Error::other(format!("its entry {name:?}: {cause}")))?;
    match entry.take(MOST_ENTRY_BYTES).read_to_end(&mut bytes)? as u64 {
        MOST_ENTRY_BYTES => Err(io::Error::other(format!("its entry {name:?} is over the limit of 64 MiB"))),
        _ => Ok(bytes),
    }
}
