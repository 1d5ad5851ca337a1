//! The folder store, through its public interface.

use std::fs;

use peristokes_store::{Artifact, ArtifactKey, Damage, FolderStore, Matrix, StoreError};

fn artifact(order: u32, value: f64) -> Artifact {
    let mut artifact = Artifact::new(ArtifactKey::new("stokes", "x", order, 45, 1), "test");
    artifact.matrices.insert("p".to_owned(), Matrix::from_fn(4, 4, |i, j| value + (i * j) as f64));
    artifact
}

fn overwrite(path: &std::path::Path, bytes: &[u8]) {
    fs::remove_file(path).unwrap();
    fs::write(path, bytes).unwrap();
}

#[test]
fn what_is_put_can_be_found_listed_and_loaded() {
    let folder = tempfile::tempdir().unwrap();
    let (store, artifact) = (FolderStore::new(folder.path().join("new")), artifact(4, 1.0));
    assert!(matches!(store.get(&artifact.key), Err(StoreError::MissingKey(_))));
    assert!(store.hashes().unwrap().is_empty());

    let hash = store.put(&artifact, |_| true).unwrap();
    assert_eq!(store.get(&artifact.key).unwrap(), artifact);
    assert_eq!(store.hashes().unwrap(), [hash]);
    let entry = store.entry(&hash).unwrap();
    assert_eq!(entry.key, artifact.key);
    assert!(fs::metadata(&entry.path).unwrap().permissions().readonly());
    assert_eq!(fs::read_dir(entry.path.parent().unwrap()).unwrap().count(), 1, "no temporary file is left");
}

#[test]
fn racing_writers_agree_on_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let store = &FolderStore::new(folder.path());
    let hashes: Vec<_> = std::thread::scope(|scope| {
        let writers: Vec<_> =
            (0..8).map(|i| scope.spawn(move || store.put(&artifact(4, f64::from(i)), |_| true).unwrap())).collect();
        writers.into_iter().map(|writer| writer.join().unwrap()).collect()
    });
    assert_eq!(hashes, [store.get_with_hash(&artifact(4, 0.0).key).unwrap().0; 8]);
}

#[test]
fn a_damaged_or_rejected_artifact_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let (store, first, second) = (FolderStore::new(folder.path()), artifact(4, 1.0), artifact(4, 2.0));
    let hash = store.put(&first, |_| true).unwrap();
    overwrite(&store.path_of(&hash), b"these bytes are something else");
    assert!(matches!(store.get(&first.key), Err(StoreError::Damaged { damage: Damage::NotAnArtifact, .. })));
    assert_eq!(store.put(&first, |_| true).unwrap(), hash);
    assert_eq!(store.get(&first.key).unwrap(), first);

    assert_ne!(store.put(&second, |_| false).unwrap(), hash);
    assert_eq!(store.get(&first.key).unwrap(), second);
}

#[test]
fn files_under_the_wrong_name_are_caught() {
    let folder = tempfile::tempdir().unwrap();
    let (store, low, high) = (FolderStore::new(folder.path()), artifact(4, 1.0), artifact(6, 1.0));
    let (low_hash, high_hash) = (store.put(&low, |_| true).unwrap(), store.put(&high, |_| true).unwrap());

    overwrite(&folder.path().join("refs").join(high.key.to_string()), low_hash.to_string().as_bytes());
    assert!(matches!(store.get(&high.key), Err(StoreError::Damaged { damage: Damage::WrongKey(_), .. })));

    overwrite(&store.path_of(&high_hash), &fs::read(store.path_of(&low_hash)).unwrap());
    assert!(matches!(store.load(&high_hash), Err(StoreError::Damaged { damage: Damage::WrongHash, .. })));
}

#[test]
fn a_key_cannot_name_a_file_outside_the_store() {
    assert_eq!(ArtifactKey::new("../a", "x", 4, 0, 1).to_string(), "%2e%2e%2fa-x-order4-levels0-recipe1");
}
