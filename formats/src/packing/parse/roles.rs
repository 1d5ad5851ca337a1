//! What a column's name says about a particle.

/// LAMMPS puts `c_` before a compute, and `v_` before a variable.
const RADII: [&str; 6] = ["radius", "radii", "rad", "particleradius", "cradius", "vradius"];
const DIAMETERS: [&str; 7] = ["diameter", "diameters", "diam", "dia", "particlediameter", "cdiameter", "vdiameter"];

/// A column with one of these in its name is an axis of the particle.
const AXES: [&str; 6] = ["semi", "halfax", "major", "minor", "polarrad", "equatorial"];
/// So are these, if all three are there.
const AXES_BY_LETTER: [[&str; 3]; 3] = [["a", "b", "c"], ["rx", "ry", "rz"], ["lx", "ly", "lz"]];

/// These only tell particles apart, or choose among their periodic copies.
const LABELS: [&str; 18] = [
    "",
    "id",
    "ids",
    "index",
    "tag",
    "particleidentifier",
    "type",
    "typeid",
    "particletype",
    "species",
    "element",
    "name",
    "label",
    "frame",
    "step",
    "ix",
    "iy",
    "iz",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The value times this factor is the radius.
    Size(f64, Naming),
    Axis,
    /// It makes such shapes, unless it has the value that a sphere has.
    Shape(&'static str, f64),
    /// The number of a rigid particle, or a negative one for none.
    Clump,
    /// The same as LAMMPS counts them, with 0 for none.
    Molecule,
    Label,
    /// Such as a velocity or a colour.
    Other,
}

/// How surely a name is that of the sphere's size, from the surest on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Naming {
    Full,
    Letter,
    /// Such as `contact_radius`.
    Qualified,
}

/// One for each name. The coordinates are labels here.
pub fn roles(names: &[String]) -> Vec<Role> {
    let has = |name: &str| names.iter().any(|other| other == name);
    let has_three_shapes = names.iter().filter(|name| name.contains("shape")).count() >= 3;
    let is_axis = |name: &str| {
        AXES.iter().any(|part| name.contains(part))
            || has_three_shapes && name.contains("shape")
            || AXES_BY_LETTER.iter().any(|three| three.contains(&name) && three.iter().all(|name| has(name)))
    };
    let role = |(column, name): (usize, &String)| match name.as_str() {
        "r" if names[column..].starts_with(&["r", "g", "b"].map(String::from)) => Role::Other,
        // With a third, they are the components of a vector.
        "n1" | "n2" if !has("n3") => Role::Shape("superquadrics", 2.0),
        name if is_axis(name) => Role::Axis,
        name => size(name).or_else(|| shape(name)).unwrap_or_else(|| neither(name)),
    };
    names.iter().enumerate().map(role).collect()
}

fn size(name: &str) -> Option<Role> {
    match name {
        "r" => Some(Role::Size(1.0, Naming::Letter)),
        "d" => Some(Role::Size(0.5, Naming::Letter)),
        _ if RADII.contains(&name) => Some(Role::Size(1.0, Naming::Full)),
        _ if DIAMETERS.contains(&name) => Some(Role::Size(0.5, Naming::Full)),
        "r1" | "r2" | "req" | "reff" => Some(Role::Size(1.0, Naming::Qualified)),
        "d1" | "d2" | "deq" | "deff" => Some(Role::Size(0.5, Naming::Qualified)),
        _ if name.contains("radius") || name.contains("radii") => Some(Role::Size(1.0, Naming::Qualified)),
        _ => (name.contains("diam") || name == "size").then_some(Role::Size(0.5, Naming::Qualified)),
    }
}

fn shape(name: &str) -> Option<Role> {
    Some(match name {
        _ if name.starts_with("block") && name.ends_with(['1', '2']) => Role::Shape("superquadrics", 2.0),
        _ if name.starts_with("superquadricroundness") => Role::Shape("superquadrics", 1.0),
        _ if name.contains("length") => Role::Shape("rods", 0.0),
        "l" | "len" | "h" | "height" => Role::Shape("rods", 0.0),
        _ if name.contains("aspect") => Role::Shape("rods or spheroids", 1.0),
        "ar" | "elongation" | "sphericity" => Role::Shape("rods or spheroids", 1.0),
        "eccentricity" => Role::Shape("spheroids", 0.0),
        "width" | "thickness" | "side" | "edge" => Role::Shape("boxes or plates", 0.0),
        "scale" => Role::Shape("scaled shapes", 1.0),
        _ => return None,
    })
}

fn neither(name: &str) -> Role {
    match name {
        "clump" | "clumpid" | "idmultisphere" | "multisphereid" | "rigidbody" | "body" => Role::Clump,
        "mol" | "molid" | "molecule" | "moleculeid" | "moleculeidentifier" => Role::Molecule,
        "x" | "y" | "z" => Role::Label,
        _ if LABELS.contains(&name) => Role::Label,
        _ => Role::Other,
    }
}
