//! What is written is read back, and what is cut off is never read as something else.

use fastrand::Rng;
use peristokes_formats::{Packing, ReadOptions};

use crate::writers::*;

#[test]
fn every_text_format_gives_back_its_spheres_and_its_cell() {
    let (mut rng, desk) = (Rng::with_seed(1), Desk::new());
    for writer in &WRITERS {
        for _ in 0..40 {
            let sample = Sample::random(&mut rng, writer.can_tilt);
            let text = (writer.write)(&sample).replace('\n', rng.choice(["\n", "\r\n", "\r", " \n\n"]).unwrap());
            let bytes = match rng.u8(..3) {
                0 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
                1 => text.trim_end().into(),
                _ => text.clone().into_bytes(),
            };
            let packing = desk.read("p", &rng.choice(COMPRESSIONS).unwrap()(&bytes), None);
            assert!(
                packing.as_ref().is_ok_and(|it| sample.is_read_as(it, 1e-13)),
                "{}\n{text}\n{packing:?}",
                writer.name
            );
        }
    }
}

#[test]
fn any_frame_can_be_chosen() {
    let (mut rng, desk) = (Rng::with_seed(2), Desk::new());
    let samples: Vec<Sample> = (0..400).map(|_| Sample::random(&mut rng, false)).collect();
    let trajectory =
        |writer: &Writer| samples.iter().map(writer.write).collect::<String>().replace('\n', "\r\n").into();
    for bytes in WRITERS.iter().filter(|writer| writer.has_frames).map(trajectory).chain([gsd(&samples)]) {
        for bytes in COMPRESSIONS.map(|compress| compress(&bytes)) {
            for frame in [Some(1), Some(rng.usize(2..400)), Some(400), None] {
                let packing = desk.read("p", &bytes, frame).unwrap();
                assert!(samples[frame.unwrap_or(400) - 1].is_read_as(&packing, 1e-6));
            }
            assert!(desk.read("p", &bytes, Some(401)).unwrap_err().to_string().contains("last whole frame is 400"));
        }
    }
}

#[test]
fn a_trajectory_that_is_cut_anywhere_gives_its_last_whole_frame() {
    let (mut rng, desk) = (Rng::with_seed(3), Desk::new());
    for writer in WRITERS.iter().filter(|writer| writer.has_frames) {
        let first = Sample::random(&mut rng, writer.can_tilt);
        let second =
            Sample { origin: [0.0; 3], coordinates: first.coordinates.clone(), radii: first.radii.clone(), ..first };
        let (start, text) = ((writer.write)(&first).len(), [&first, &second].map(writer.write).concat());
        for end in start + 1..text.len() - 1 {
            let packing = desk.read("p", &text.as_bytes()[..end], None);
            let is_right = |packing| first.is_read_as(packing, 1e-13) && warns(packing, "cut off after frame 1");
            assert!(packing.as_ref().is_ok_and(is_right), "{}\n{}\n{packing:?}", writer.name, &text[..end]);
        }
    }
}

#[test]
fn a_compressed_file_that_is_cut_gives_a_whole_frame_or_nothing() {
    let (mut rng, desk) = (Rng::with_seed(4), Desk::new());
    let samples: Vec<Sample> = (0..600).map(|_| Sample::random(&mut rng, false)).collect();
    for compress in &COMPRESSIONS[1..] {
        let trajectory = compress(samples.iter().map(WRITERS[0].write).collect::<String>().as_bytes());
        for _ in 0..10 {
            let packing =
                desk.read("p", &trajectory[..rng.usize(trajectory.len() / 2..trajectory.len())], None).unwrap();
            assert!(warns(&packing, "cut off") && samples.iter().any(|sample| sample.is_read_as(&packing, 1e-13)));
        }
        for writer in WRITERS.iter().filter(|writer| !writer.has_frames) {
            let bytes = compress((writer.write)(&samples[0]).as_bytes());
            assert!(desk.read("p", &bytes[..rng.usize(..bytes.len())], None).is_err());
        }
    }
}

#[test]
fn binary_formats_give_back_their_spheres() {
    let (mut rng, desk) = (Rng::with_seed(5), Desk::new());
    for (compress, name) in COMPRESSIONS.into_iter().zip(["p.xyzd", "p.xyzd.gz", "p.xyzd.zst"]) {
        let sample = [Sample::random(&mut rng, true)];
        assert!(sample[0].is_read_as(&desk.read("p", &compress(&gsd(&sample)), None).unwrap(), 1e-6));
        for (name, bytes) in
            [(name, xyzd(&sample[0])), ("p.vtk", legacy_vtk(&sample[0])), ("p.vtp", xml_vtk(&sample[0]))]
        {
            let packing = desk.read(name, &compress(&bytes), None).unwrap();
            assert_eq!((packing.centers(), packing.radii()), (sample[0].centers(), sample[0].radii.clone()));
        }
    }
}

#[test]
fn a_packing_is_no_bed_unless_that_is_overruled() {
    for name in ["pile.csv", "pile.dump", "walled.data"] {
        let path = format!("{}/../tests/data/misread/{name}", env!("CARGO_MANIFEST_DIR"));
        let read = |bed| {
            let mut options = ReadOptions::default();
            options.bed = bed;
            Packing::read(&path, &options)
        };
        for bed in [None, Some(true)] {
            assert!(read(bed).unwrap_err().fault().cure.as_ref().unwrap().contains("`Case`"));
        }
        assert!(read(Some(false)).unwrap().notices().iter().all(|notice| !notice.is_warning));
    }
}
