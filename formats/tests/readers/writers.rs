//! Random packings, written as each code writes them.

use std::io::Write;

use fastrand::Rng;
use peristokes_formats::{Error, Notice, Packing, ReadOptions};
use peristokes_kernels::internal::vector::{Vec3, add_scaled, largest_difference};

pub struct Sample {
    pub origin: Vec3,
    /// The first lies along x, and the second in the plane of x and y.
    pub edges: [Vec3; 3],
    /// Multiples of the edges.
    pub coordinates: Vec<Vec3>,
    pub radii: Vec<f64>,
}

impl Sample {
    /// Each sphere has an eighth of the cell to itself.
    pub fn random(rng: &mut Rng, is_tilted: bool) -> Self {
        let unit = 10_f64.powi(rng.i32(-3..2));
        let count = rng.usize(2..=8);
        let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
        let [x, y, z] = [0; 3].map(|_| unit * between(1.0, 3.0));
        let [xy, xz, yz] = [0; 3].map(|_| if is_tilted { unit * between(-0.5, 0.5) } else { 0.0 });
        let mut place = |index: usize| [1, 2, 4].map(|bit| between(0.2, 0.3) + if index & bit > 0 { 0.5 } else { 0.0 });
        let coordinates = (0..count).map(&mut place).collect();
        Self {
            origin: [0; 3].map(|_| unit * between(-2.0, 2.0)),
            edges: [[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]],
            coordinates,
            radii: (0..count).map(|_| unit * between(0.05, 0.12)).collect(),
        }
    }

    pub fn centers(&self) -> Vec<Vec3> {
        let center =
            |point: &Vec3| (0..3).fold(self.origin, |sum, edge| add_scaled(sum, point[edge], self.edges[edge]));
        self.coordinates.iter().map(center).collect()
    }

    /// To this share of the cell's size.
    pub fn is_read_as(&self, packing: &Packing, tolerance: f64) -> bool {
        let spread = |radii: &[f64]| radii.iter().map(|&radius| [radius; 3]).collect::<Vec<_>>();
        let are_close = |got: &[Vec3], want: &[Vec3]| {
            got.len() == want.len() && largest_difference(got, want) <= tolerance * self.edges[0][0]
        };
        are_close(packing.cell().vectors(), &self.edges)
            && are_close(&packing.centers(), &self.centers())
            && are_close(&spread(&packing.radii()), &spread(&self.radii))
    }

    /// `row` gets the sphere's number, its centre as text, and its radius.
    fn rows(&self, row: impl Fn(usize, String, f64) -> String) -> String {
        let spheres = (1..).zip(self.centers()).zip(&self.radii);
        spheres.map(|((id, center), &radius)| row(id, joined(&center), radius) + "\n").collect()
    }

    fn plain_rows(&self) -> String {
        self.rows(|_, center, radius| format!("{center} {radius}"))
    }

    fn sides(&self) -> Vec3 {
        [0, 1, 2].map(|axis| self.edges[axis][axis])
    }

    /// Before any tilt.
    fn bounds(&self) -> [String; 3] {
        [0, 1, 2].map(|axis| joined(&[self.origin[axis], self.origin[axis] + self.sides()[axis]]))
    }
}

fn joined(numbers: &[f64]) -> String {
    numbers.iter().map(|number| format!("{number:e}")).collect::<Vec<_>>().join(" ")
}

pub struct Writer {
    pub name: &'static str,
    pub can_tilt: bool,
    pub has_frames: bool,
    pub write: fn(&Sample) -> String,
}

const fn writer(name: &'static str, can_tilt: bool, has_frames: bool, write: fn(&Sample) -> String) -> Writer {
    Writer { name, can_tilt, has_frames, write }
}

pub const WRITERS: [Writer; 17] = [
    writer("restricted dump", true, true, restricted_dump),
    writer("general dump", true, true, general_dump),
    writer("extended XYZ", true, true, |it| extended_xyz(it, format!("\"{}\"", joined(it.edges.as_flattened())))),
    writer("XYZ with brackets", true, true, |it| extended_xyz(it, format!("{:?}", it.edges))),
    writer("XYZ with braces", true, true, |it| extended_xyz(it, format!("{{{}}}", joined(it.edges.as_flattened())))),
    writer("sph", false, true, sph),
    writer("MercuryDPM", false, true, mercury),
    writer("LAMMPS data", true, false, lammps_data),
    writer("Lubachevsky–Stillinger", true, false, lubachevsky_stillinger),
    writer("Lubachevsky–Stillinger with sizes in the rows", true, false, |it| {
        let (count, rows) = (it.radii.len(), it.rows(|_, center, radius| format!("{center} {}", 2.0 * radius)));
        format!("3 HS poly\n{count} 1\n{count}\n{}\nT T T\n{rows}", joined(it.edges.as_flattened()))
    }),
    writer("YADE", false, false, |it| format!("##PERIODIC:: {}\n{}", joined(&it.sides()), it.plain_rows())),
    writer("YADE with a format", false, false, yade_with_format),
    writer("bounds", false, false, |it| format!("{}\n{}", it.bounds().join("\n"), it.plain_rows())),
    writer("vectors", true, false, |it| {
        format!("# vectors = {}\n{}", joined(it.edges.as_flattened()), it.plain_rows())
    }),
    writer("names above values", false, false, names_above_values),
    writer("one side a line", false, false, one_side_a_line),
    writer("count and sides", false, false, |it| {
        format!("{}\n{}\n{}", it.radii.len(), joined(&it.sides()), it.plain_rows())
    }),
];

fn restricted_dump(sample: &Sample) -> String {
    let [_, [xy, ..], [xz, yz, _]] = sample.edges;
    let shifts = [vec![0.0, xy, xz, xy + xz], vec![0.0, yz], vec![0.0]];
    let mut text = format!("ITEM: TIMESTEP\n7\nITEM: NUMBER OF ATOMS\n{}\n", sample.radii.len());
    text += "ITEM: BOX BOUNDS xy xz yz pp pp pp\n";
    for (axis, tilt) in [xy, xz, yz].into_iter().enumerate() {
        let [least, most] = [f64::min, f64::max].map(|pick| shifts[axis].iter().copied().fold(0.0, pick));
        text += &joined(&[sample.origin[axis] + least, sample.origin[axis] + sample.sides()[axis] + most, tilt]);
        text += "\n";
    }
    text += "ITEM: ATOMS id element diameter xs ys zs ix\n";
    text + &sample.rows(|id, _, radius| format!("{id} Si {} {} 0", 2.0 * radius, joined(&sample.coordinates[id - 1])))
}

fn general_dump(sample: &Sample) -> String {
    let edges = [0, 1, 2].map(|edge| format!("{} {}\n", joined(&sample.edges[edge]), sample.origin[edge])).concat();
    format!(
        "ITEM: TIME\n0.5\nITEM: TIMESTEP\n7\nITEM: NUMBER OF ATOMS\n{}\nITEM: BOX BOUNDS abc origin pp pp pp\n{edges}\
         ITEM: ATOMS id x y z radius c_stress[1]\n{}",
        sample.radii.len(),
        sample.rows(|id, center, radius| format!("{id} {center} {radius} 0"))
    )
}

fn extended_xyz(sample: &Sample, lattice: String) -> String {
    format!(
        "{}\nnote=\"a \\\"Lattice=1\\\"\" Lattice = {lattice} Properties=Z:I:1:pos:R:3:radius:R:1:tag:I:1 pbc=[T, T, T]\n{}",
        sample.radii.len(),
        sample.rows(|_, center, radius| format!("14 {center} {radius} 0"))
    )
}

/// Its rows end in their radius, so a cut among its digits leaves no trace.
fn sph(sample: &Sample) -> String {
    let rows = sample.rows(|_, center, radius| format!("a {center} {radius}"));
    format!("{}\n{}\n{rows}", sample.radii.len(), joined(&sample.sides()))
}

fn mercury(sample: &Sample) -> String {
    let corners = [sample.origin, add_scaled(sample.origin, 1.0, sample.sides())].concat();
    let rows = sample.rows(|_, center, radius| format!("{center} 0 0 -1 {radius} 0 0 0 0 0 0 0"));
    format!("{} 0.25 {}\n{rows}", sample.radii.len(), joined(&corners))
}

fn lammps_data(sample: &Sample) -> String {
    let ([x, y, z], [_, [xy, ..], [xz, yz, _]]) = (sample.bounds(), sample.edges);
    format!(
        "LAMMPS data file\n\n{} atoms\n1 atom types\n\n{x} xlo xhi\n{y} ylo yhi\n{z} zlo zhi\n{xy} {xz} {yz} xy xz yz\n\n\
         Atoms # sphere\n\n{}\nVelocities\n\n{}",
        sample.radii.len(),
        sample.rows(|id, center, radius| format!("{id} 1 {} 2500 {center} 0 -1 2", 2.0 * radius)),
        sample.rows(|id, _, _| format!("{id} 0 0 0 0 0 0"))
    )
}

/// Each sphere is a species.
fn lubachevsky_stillinger(sample: &Sample) -> String {
    let count = sample.radii.len();
    format!(
        "3\n{count} {count}\n{}\n{}\n{} ! Lambda\nT T T\n{}",
        "1 ".repeat(count),
        joined(&sample.radii.iter().map(|radius| 2.0 * radius).collect::<Vec<_>>()),
        joined(sample.edges.as_flattened()),
        sample.rows(|_, center, _| center)
    )
}

fn yade_with_format(sample: &Sample) -> String {
    let rows = sample.rows(|id, center, radius| format!("{id} {center} {radius} 0").replace(' ', "\t"));
    format!("#format id_x_y_z_r_matId\n# box size: {}\n{rows}", joined(&sample.sides()))
}

fn names_above_values(sample: &Sample) -> String {
    format!("# N Lx Ly Lz\n{} {}\n{}", sample.radii.len(), joined(&sample.sides()), sample.plain_rows())
}

fn one_side_a_line(sample: &Sample) -> String {
    let [x, y, z] = sample.sides();
    let rows = sample.rows(|_, center, radius| format!("{} {center}", 2.0 * radius).replace(' ', ","));
    format!("# Lx = {x} mm, Ly = {y} mm\nd,x,y,z\n{rows}# Lz: {z}\n")
}

/// A file of GSD 2 with a frame for each sample, and its index at the end.
pub fn gsd(samples: &[Sample]) -> Vec<u8> {
    let mut bytes = vec![0; 256];
    bytes.extend(b"configuration/box\0particles/N\0particles/diameter\0particles/position\0");
    bytes.resize(256 + 128, 0);
    let mut index = Vec::new();
    for (frame, sample) in (0_u64..).zip(samples) {
        let floats =
            |values: &[f64]| values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect::<Vec<u8>>();
        let [[x, ..], [xy, y, _], [xz, yz, z]] = sample.edges;
        let chunks = [
            (1_u32, 9, floats(&[x, y, z, xy / y, xz / z, yz / z])),
            (1, 3, (sample.radii.len() as u32).to_le_bytes().to_vec()),
            (1, 9, floats(&sample.radii.iter().map(|radius| 2.0 * radius).collect::<Vec<_>>())),
            (3, 9, floats(sample.centers().as_flattened())),
        ];
        for (name, (columns, kind, data)) in (0..).zip(chunks) {
            let rows = data.len() as u64 / 4 / u64::from(columns);
            index.extend([frame, rows, bytes.len() as u64].map(u64::to_le_bytes).concat());
            index.extend([columns.to_le_bytes(), [name, 0, kind, 0]].concat());
            bytes.extend(data);
        }
    }
    let header = [0x65DF_65DF_65DF_65DF, bytes.len() as u64, index.len() as u64 / 32, 256, 2, 2 << 48];
    bytes[..48].copy_from_slice(&header.map(u64::to_le_bytes).concat());
    bytes[112..117].copy_from_slice(b"hoomd");
    [bytes, index].concat()
}

/// It has no cell.
pub fn xyzd(sample: &Sample) -> Vec<u8> {
    let records =
        sample.centers().into_iter().zip(&sample.radii).flat_map(|([x, y, z], radius)| [x, y, z, 2.0 * radius]);
    records.flat_map(f64::to_le_bytes).collect()
}

/// It has no cell.
pub fn legacy_vtk(sample: &Sample) -> Vec<u8> {
    let floats = |values: &[f64]| values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<u8>>();
    let count = sample.radii.len();
    let points = format!("# vtk DataFile Version 5.1\n\nBINARY\nDATASET POLYDATA\nPOINTS {count} double\n");
    let radii = format!("\nPOINT_DATA {count}\nFIELD FieldData 1\nradius 1 {count} double\n");
    [points.into(), floats(sample.centers().as_flattened()), radii.into(), floats(&sample.radii)].concat()
}

/// With raw arrays appended, each compressed in blocks of three values.
pub fn xml_vtk(sample: &Sample) -> Vec<u8> {
    let stored = |values: &[f64]| {
        let compressed = |block: &[f64]| {
            let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
            block.iter().for_each(|value| encoder.write_all(&value.to_le_bytes()).unwrap());
            encoder.finish().unwrap()
        };
        let blocks: Vec<Vec<u8>> = values.chunks(3).map(compressed).collect();
        let sizes = [blocks.len(), 24, 8 * (values.len() % 3)].into_iter().chain(blocks.iter().map(Vec::len));
        sizes.flat_map(|size| (size as u32).to_le_bytes()).chain(blocks.concat()).collect::<Vec<u8>>()
    };
    let (points, radii) = (stored(sample.centers().as_flattened()), stored(&sample.radii));
    let markup = format!(
        r#"<VTKFile type="PolyData" compressor="vtkZLibDataCompressor"><PolyData><Piece NumberOfPoints="{}">
        <Points><DataArray type="Float64" NumberOfComponents="3" format="appended" offset="0"/></Points>
        <PointData><DataArray type="Float64" Name="radii" format="appended" offset="{}"/></PointData>
        </Piece></PolyData><AppendedData encoding="raw">_"#,
        sample.radii.len(),
        points.len()
    );
    [markup.into(), points, radii, b"</AppendedData></VTKFile>".to_vec()].concat()
}

type Compression = fn(&[u8]) -> Vec<u8>;

/// As it is, with gzip, and with zstd.
pub const COMPRESSIONS: [Compression; 3] = [<[u8]>::to_vec, gzip, |bytes| zstd::encode_all(bytes, 1).unwrap()];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A folder in which files are written and read.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::TempDir::new().unwrap())
    }

    /// Files with an extension are those without a cell.
    pub fn read(&self, name: &str, bytes: &[u8], frame: Option<usize>) -> Result<Packing, Error> {
        let mut options = ReadOptions::default();
        options.frame = frame;
        options.length = name.contains('.').then_some(100.0);
        std::fs::write(self.0.path().join(name), bytes).unwrap();
        Packing::read(self.0.path().join(name), &options)
    }
}

pub fn warns(packing: &Packing, words: &str) -> bool {
    packing.notices().iter().any(|Notice { is_warning, text, .. }| *is_warning && text.contains(words))
}
