//! ArduPilot's `CAMERA_FEEDBACK`, the one message outside the common dialect that swoop needs.
//! All but the codec know it as the `CAMERA_IMAGE_CAPTURED` that says the same, without a time.

use mavlink::dialects::common::{CAMERA_IMAGE_CAPTURED_DATA, MavBool, MavMessage};
use mavlink::error::ParserError;
use mavlink::{MavlinkVersion, Message};

pub const ID: u32 = 180;
const NAME: &str = "CAMERA_FEEDBACK";
const EXTRA_CRC: u8 = 52;
/// Its length without extensions, and where `img_idx` and `cam_idx` lie in it.
const LENGTH: usize = 45;
const IMAGE_AT: usize = 40;
const CAMERA_AT: usize = 43;

/// As a dialect it also has the checksums of the common one, so that one reader finds the frames of both.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CameraFeedback {
    pub image: u16,
    /// Counted from zero.
    pub camera: u8,
}

impl From<CameraFeedback> for MavMessage {
    fn from(feedback: CameraFeedback) -> Self {
        Self::CAMERA_IMAGE_CAPTURED(CAMERA_IMAGE_CAPTURED_DATA {
            image_index: feedback.image.into(),
            camera_id: feedback.camera.saturating_add(1),
            capture_result: MavBool::MAV_BOOL_TRUE,
            ..Default::default()
        })
    }
}

impl Message for CameraFeedback {
    fn message_id(&self) -> u32 {
        ID
    }

    fn message_name(&self) -> &'static str {
        NAME
    }

    fn target_system_id(&self) -> Option<u8> {
        None
    }

    fn target_component_id(&self) -> Option<u8> {
        None
    }

    fn target_system_id_mut(&mut self) -> Option<&mut u8> {
        None
    }

    fn target_component_id_mut(&mut self) -> Option<&mut u8> {
        None
    }

    fn ser(&self, _: MavlinkVersion, bytes: &mut [u8]) -> usize {
        bytes[..LENGTH].fill(0);
        bytes[IMAGE_AT..][..2].copy_from_slice(&self.image.to_le_bytes());
        bytes[CAMERA_AT] = self.camera;
        LENGTH
    }

    fn parse(_: MavlinkVersion, id: u32, payload: &[u8]) -> Result<Self, ParserError> {
        // MAVLink 2 leaves trailing zeros out.
        let byte = |at: usize| payload.get(at).copied().unwrap_or(0);
        let feedback =
            Self { image: u16::from_le_bytes([byte(IMAGE_AT), byte(IMAGE_AT + 1)]), camera: byte(CAMERA_AT) };
        if id == ID { Ok(feedback) } else { Err(ParserError::UnknownMessage { id }) }
    }

    fn message_id_from_name(name: &str) -> Option<u32> {
        (name == NAME).then_some(ID)
    }

    fn default_message_from_id(id: u32) -> Option<Self> {
        (id == ID).then(Self::default)
    }

    fn extra_crc(id: u32) -> u8 {
        if id == ID { EXTRA_CRC } else { MavMessage::extra_crc(id) }
    }
}
