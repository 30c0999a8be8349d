"""The paper: GGIW state, time update, association and variational update."""
