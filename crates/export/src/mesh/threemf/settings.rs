//! The files within a 3MF in which slicers look for each body's name and extruder.

use super::{FIRST_OBJECT, PrintModel, PrintedBody, Slicer, escaped};

impl PrintModel<'_> {
    /// `Slic3r_PE_model.config`, in which an object's volumes are ranges of its triangles.
    pub(super) fn for_prusa(&self) -> String {
        let mut text = String::from("<config>\n");
        if self.print.slicer == Slicer::Prusa {
            text += &prusa_object(FIRST_OBJECT, &self.title, &self.parts);
        } else {
            for (id, part) in (FIRST_OBJECT..).zip(&self.parts) {
                text += &prusa_object(id, part.name, std::slice::from_ref(part));
            }
        }
        text + "</config>"
    }

    /// `model_settings.config`, for Orca and Bambu Studio, in which its parts are its components.
    pub(super) fn for_orca(&self) -> String {
        let mut text = format!("<config>\n<object id=\"{}\">\n", self.whole_id());
        text += &setting("", "name", &self.title);
        for (id, part) in (FIRST_OBJECT..).zip(&self.parts) {
            text += &format!("<part id=\"{id}\" subtype=\"normal_part\">\n");
            text += &setting("", "name", part.name);
            text += &setting("", "extruder", &part.extruder.to_string());
            text += "</part>\n";
        }
        text + "</object>\n</config>"
    }
}

fn prusa_object(id: usize, name: &str, parts: &[PrintedBody]) -> String {
    const OF_VOLUME: &str = r#" type="volume""#;
    let mut text = format!("<object id=\"{id}\" instances_count=\"1\">\n");
    text += &setting(r#" type="object""#, "name", name);
    let mut first = 0;
    for part in parts {
        let last = first + part.surface.triangles.len() - 1;
        text += &format!("<volume firstid=\"{first}\" lastid=\"{last}\">\n");
        text += &setting(OF_VOLUME, "name", part.name);
        text += &setting(OF_VOLUME, "volume_type", "ModelPart");
        text += &setting(OF_VOLUME, "extruder", &part.extruder.to_string());
        text += "</volume>\n";
        first = last + 1;
    }
    text + "</object>\n"
}

fn setting(scope: &str, key: &str, value: &str) -> String {
    format!("<metadata{scope} key=\"{key}\" value=\"{}\"/>\n", escaped(value))
}
