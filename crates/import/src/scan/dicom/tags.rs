//! The attributes of DICOM that are read.

/// An attribute's group and element, and its name for messages.
#[derive(Clone, Copy)]
pub struct Tag(pub u32, pub &'static str);

pub const TRANSFER_SYNTAX: Tag = Tag(0x0002_0010, "TransferSyntaxUID");
pub const IMAGE_TYPE: Tag = Tag(0x0008_0008, "ImageType");
pub const THICKNESS: Tag = Tag(0x0018_0050, "SliceThickness");
pub const SLICE_SPACING: Tag = Tag(0x0018_0088, "SpacingBetweenSlices");
pub const SERIES: Tag = Tag(0x0020_000e, "SeriesInstanceUID");
pub const POSITION: Tag = Tag(0x0020_0032, "ImagePositionPatient");
pub const ORIENTATION: Tag = Tag(0x0020_0037, "ImageOrientationPatient");
pub const SAMPLES_PER_PIXEL: Tag = Tag(0x0028_0002, "SamplesPerPixel");
pub const FRAMES: Tag = Tag(0x0028_0008, "NumberOfFrames");
pub const ROWS: Tag = Tag(0x0028_0010, "Rows");
pub const COLUMNS: Tag = Tag(0x0028_0011, "Columns");
pub const PIXEL_SPACING: Tag = Tag(0x0028_0030, "PixelSpacing");
pub const BITS_ALLOCATED: Tag = Tag(0x0028_0100, "BitsAllocated");
pub const BITS_STORED: Tag = Tag(0x0028_0101, "BitsStored");
pub const HIGH_BIT: Tag = Tag(0x0028_0102, "HighBit");
pub const IS_SIGNED: Tag = Tag(0x0028_0103, "PixelRepresentation");
pub const INTERCEPT: Tag = Tag(0x0028_1052, "RescaleIntercept");
pub const SLOPE: Tag = Tag(0x0028_1053, "RescaleSlope");
pub const FRAME_OFFSETS: Tag = Tag(0x3004_000c, "GridFrameOffsetVector");
pub const DOSE_SCALING: Tag = Tag(0x3004_000e, "DoseGridScaling");
pub const PIXEL_DATA: Tag = Tag(0x7fe0_0010, "PixelData");

pub const PLANE_POSITION: Tag = Tag(0x0020_9113, "PlanePositionSequence");
pub const PLANE_ORIENTATION: Tag = Tag(0x0020_9116, "PlaneOrientationSequence");
pub const VALUE_TABLE: Tag = Tag(0x0028_3000, "ModalityLUTSequence");
pub const PIXEL_MEASURES: Tag = Tag(0x0028_9110, "PixelMeasuresSequence");
pub const VALUE_TRANSFORMATION: Tag = Tag(0x0028_9145, "PixelValueTransformationSequence");
pub const DETECTORS: Tag = Tag(0x0054_0022, "DetectorInformationSequence");
pub const SEGMENTS: Tag = Tag(0x0062_0002, "SegmentSequence");
pub const SHARED_GROUPS: Tag = Tag(0x5200_9229, "SharedFunctionalGroupsSequence");
pub const FRAME_GROUPS: Tag = Tag(0x5200_9230, "PerFrameFunctionalGroupsSequence");

/// The sequences that are looked into. A file with implicit types does not mark them as such.
pub const SEQUENCES: [Tag; 9] = [
    PLANE_POSITION,
    PLANE_ORIENTATION,
    VALUE_TABLE,
    PIXEL_MEASURES,
    VALUE_TRANSFORMATION,
    DETECTORS,
    SEGMENTS,
    SHARED_GROUPS,
    FRAME_GROUPS,
];
