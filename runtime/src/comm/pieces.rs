//! Pieces of memory, each with the rank at the other end, as one message for each rank.

pub fn join<N: Copy>(ranks: usize, pieces: &[(usize, &[N])]) -> Vec<Vec<N>> {
    let mut of_ranks = vec![Vec::new(); ranks];
    pieces.iter().for_each(|&(rank, piece)| of_ranks[rank].push(piece));
    of_ranks.iter().map(|pieces| pieces.concat()).collect()
}

/// The inverse of [`join`].
pub fn fill<N: Copy>(pieces: &mut [(usize, &mut [N])], messages: &[Vec<N>]) {
    let mut rests: Vec<&[N]> = messages.iter().map(Vec::as_slice).collect();
    for (rank, piece) in pieces {
        let (values, rest) = rests[*rank].split_at(piece.len());
        piece.copy_from_slice(values);
        rests[*rank] = rest;
    }
}
