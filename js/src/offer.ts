/** The event that rises from the Export menu as it opens. A host may push entries onto its `detail`. */
export const OFFER = "cohot-offer-exports";
