use super::*;

fn example(rows: usize) -> (Artifact, Vec<u8>, Hash) {
    let mut artifact = Artifact::new(ArtifactKey::new("stokes", "xy", 6, 45, 1), "test");
    artifact.certificate.insert("tree".to_owned(), 1e-4);
    artifact.matrices.insert("a".to_owned(), Matrix::from_fn(rows, 3, |i, j| ((i + 7 * j) as f64).sin()));
    artifact.matrices.insert("empty".to_owned(), Matrix::from_fn(0, 2, |_, _| 0.0));
    let mut bytes = Vec::new();
    let hash = write(&artifact, &mut bytes).unwrap();
    (artifact, bytes, hash)
}

fn read_bytes(bytes: &[u8], hash: &Hash) -> Result<Artifact, StoreError> {
    read(bytes, Path::new("file"), hash)
}

fn damage_of(result: Result<Artifact, StoreError>) -> Damage {
    match result {
        Err(StoreError::Damaged { damage, .. }) => damage,
        other => panic!("expected damage, got {other:?}"),
    }
}

fn file_with(content: &[u8]) -> Vec<u8> {
    [preamble(), zstd::encode_all(content, 1).unwrap()].concat()
}

#[test]
fn an_artifact_of_several_blocks_comes_back_whole() {
    let (artifact, bytes, hash) = example(BLOCK_VALUES - 5);
    assert_eq!(read_bytes(&bytes, &hash).unwrap(), artifact);
    assert_eq!(read_key(&bytes[..], Path::new("file")).unwrap(), artifact.key);
}

#[test]
fn the_hash_is_that_of_the_uncompressed_file() {
    let (_, bytes, hash) = example(20);
    let content = [&bytes[..12], &zstd::decode_all(&bytes[12..]).unwrap()].concat();
    assert_eq!(blake3::hash(&content).to_string(), hash.to_string());
}

#[test]
fn no_cut_or_flipped_bit_yields_another_artifact() {
    let (artifact, bytes, hash) = example(20);
    for length in 0..bytes.len() {
        damage_of(read_bytes(&bytes[..length], &hash));
    }
    for bit in 0..8 * bytes.len() {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        // A few bits of zstd's framing do not affect the content.
        if let Ok(read) = read_bytes(&flipped, &hash) {
            assert_eq!(read, artifact);
        }
    }
}

#[test]
fn huge_claims_and_surplus_content_are_refused() {
    let (artifact, bytes, hash) = example(20);
    assert_eq!(damage_of(read_bytes(&file_with(&u32::MAX.to_le_bytes()), &hash)), Damage::TooLarge);

    let mut header = Header::of(&artifact);
    header.matrices[0].1 = u64::MAX / 2;
    assert!(header.encode().is_err());
    let header = bincode::encode_to_vec(&header, bincode::config::legacy()).unwrap();
    let content = [&(header.len() as u32).to_le_bytes()[..], &header].concat();
    assert_eq!(damage_of(read_bytes(&file_with(&content), &hash)), Damage::TooLarge);

    let surplus = [zstd::decode_all(&bytes[12..]).unwrap(), vec![0; 1 << 20]].concat();
    assert_eq!(damage_of(read_bytes(&file_with(&surplus), &hash)), Damage::Garbled);
}

#[test]
fn a_newer_format_is_not_called_damage() {
    let (_, mut bytes, hash) = example(20);
    bytes[8] = 2;
    assert!(matches!(read_bytes(&bytes, &hash), Err(StoreError::NewerFormat { version: 2, .. })));
}

/// Changes inside the compressed frame reach the header's decoder, which flipped bits of a file rarely do.
#[test]
fn no_scrambled_content_is_accepted_or_panics() {
    let (_, bytes, hash) = example(20);
    let (content, mut rng) = (zstd::decode_all(&bytes[12..]).unwrap(), fastrand::Rng::with_seed(1));
    for _ in 0..5000 {
        let (mut scrambled, start) = (content.clone(), rng.usize(..content.len()));
        let end = (start + rng.usize(..9)).min(content.len());
        let noise: Vec<u8> = (0..rng.usize(..9)).map(|_| [0, 255, rng.u8(..)][rng.usize(..3)]).collect();
        scrambled.splice(start..end, noise);
        assert_eq!(read_bytes(&file_with(&scrambled), &hash).is_ok(), scrambled == content);
    }
}

#[test]
fn a_small_file_that_expands_to_gigabytes_is_not_read_to_its_end() {
    let (_, bytes, hash) = example(20);
    let zeros = zstd::encode_all(&vec![0; 1 << 24][..], 1).unwrap().repeat(1000);
    for start in [&bytes[..12], &bytes[..]] {
        let file = [start, &zeros].concat();
        let mut unread = &file[..];
        assert_eq!(damage_of(read(&mut unread, Path::new("file"), &hash)), Damage::Garbled);
        assert!(unread.len() > file.len() / 2);
    }
}
