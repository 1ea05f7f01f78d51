"""The permission check for actions whose target is a whole chain."""

from collections.abc import Iterable

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.core import ServiceCall
from homeassistant.exceptions import Unauthorized, UnknownUser

from ..runtime.chain import Chain


async def async_authorise(
    chain: Chain, call: ServiceCall, keys: Iterable[str], policy: str = POLICY_CONTROL
) -> None:
    """Refuse the call unless its user has the permission for every one of these lights."""
    if not call.context.user_id:
        return
    if not (user := await call.hass.auth.async_get_user(call.context.user_id)):
        raise UnknownUser(context=call.context)
    for key in () if user.is_admin else keys:
        entity_id = chain.light_entity_id(key)
        if not entity_id or not user.permissions.check_entity(entity_id, policy):
            raise Unauthorized(context=call.context, entity_id=entity_id, permission=policy)
